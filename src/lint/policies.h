/*
 * policies.h
 *	  The warning that row security has kept rows from a migration.
 */
#ifndef MIGRATOR_POLICIES_H
#define MIGRATOR_POLICIES_H

extern void policies_install(void);
extern char *policies_describe(const char *table);

#endif /* MIGRATOR_POLICIES_H */
