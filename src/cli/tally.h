/*
 * run.h
 *	  Calls that apply or undo, and the tally of what they did.
 */
#ifndef MIGRATOR_CLI_RUN_H
#define MIGRATOR_CLI_RUN_H

#include "query.h"

extern void run_note(const char *run_id);
extern void run_procedure(const Query *call);
extern void run_function(const Query *call);
extern void run_hold(void);
extern void run_commit(void);
extern void run_summarize(const char *if_nothing);

#endif /* MIGRATOR_CLI_RUN_H */
