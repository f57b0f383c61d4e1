/*
 * migrate.h
 *	  Applying or undoing migrations in the database itself.
 */
#ifndef MIGRATOR_MIGRATE_H
#define MIGRATOR_MIGRATE_H

#include "plan/plan.h"
#include "run/run_state.h"

extern int migrate_database(Run *run, const Request *request);

#endif /* MIGRATOR_MIGRATE_H */
