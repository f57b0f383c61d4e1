/*
 * procedure.h
 *	  How a procedure ends, well or badly.
 */
#ifndef MIGRATOR_PROCEDURE_H
#define MIGRATOR_PROCEDURE_H

#include "run/run.h"

extern void procedure_log_failure(Run *run, ErrorData *error);
extern void procedure_run(Run *run, void (*body)(void *), void *arg);

#endif /* MIGRATOR_PROCEDURE_H */
