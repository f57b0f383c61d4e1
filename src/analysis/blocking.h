/*
 * blocking.h
 *	  What in a statement blocks a table for as long as it takes to read it.
 */
#ifndef MIGRATOR_BLOCKING_H
#define MIGRATOR_BLOCKING_H

#include "analysis/action.h"

/* Must not wait, write, or change the model. */
typedef const char *(*BlockingTest)(const Action *action);

/* All of them, up to a NULL */
extern const BlockingTest blocking_tests[];

extern const char *blocking_create_index(const Action *action);
extern const char *blocking_reindex(const Action *action);
extern const char *blocking_unique(const Action *action);
extern const char *blocking_foreign_key(const Action *action);
extern const char *blocking_check(const Action *action);
extern const char *blocking_not_null(const Action *action);
extern const char *blocking_enforced(const Action *action);
extern const char *blocking_renewed_not_null(const Action *action);
extern const char *blocking_type_change(const Action *action);
extern const char *blocking_volatile_default(const Action *action);
extern const char *blocking_generated(const Action *action);
extern const char *blocking_serial(const Action *action);
extern const char *blocking_domain(const Action *action);
extern const char *blocking_vacuum_full(const Action *action);
extern const char *blocking_cluster(const Action *action);
extern const char *blocking_refresh(const Action *action);
extern const char *blocking_storage(const Action *action);

extern bool blocking_has_test(BlockingTest test);
extern bool blocking_constraint(const Action *action, const Constraint *constraint);
extern const ModelCheck *blocking_unvalidated_not_null(const ModelRelation *table,
													   const char *name);
extern List *blocking_unproved_columns(const Action *action,
									   const Constraint *constraint);

#endif /* MIGRATOR_BLOCKING_H */
