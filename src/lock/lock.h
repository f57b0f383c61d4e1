/*
 * lock.h
 *	  The advisory locks that keep runs apart.
 */
#ifndef MIGRATOR_LOCK_H
#define MIGRATOR_LOCK_H

/* For functions: held to the end of the transaction */
extern void lock_database(void);
extern void lock_tenant(const char *schema);
extern bool lock_database_is_ours(void);
extern bool lock_database_is_free(void);

/* For a call that has nothing to do */
extern bool lock_deploy_is_running(void);
extern void lock_await_deploy(bool holds_snapshot);

/* For procedures: held across commits; the caller must hold no snapshot */
extern void lock_begin_deploy(void);
extern void lock_begin_rollout(void);
extern bool lock_begin_tenant(const char *schema, bool wait);
extern void lock_end_tenant(void);
extern void lock_end_procedure(void);
extern void lock_set_building(bool building);
extern void lock_retain(void);
extern void lock_after_commit(void);

#endif /* MIGRATOR_LOCK_H */
