/*
 * request.h
 *	  Applying or undoing migrations in the database itself.
 */
#ifndef MIGRATOR_REQUEST_H
#define MIGRATOR_REQUEST_H

#include "plan/plan.h"
#include "run/run.h"

extern int request_run(Run *run, const Request *request);

#endif /* MIGRATOR_REQUEST_H */
