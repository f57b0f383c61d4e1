/*
 * tally.h
 *	  Calls that apply or undo, and the tally of what they did.
 */
#ifndef MIGRATOR_CLI_TALLY_H
#define MIGRATOR_CLI_TALLY_H

#include "query.h"

extern void tally_run(const char *run_id);
extern void tally_procedure(const Query *call);
extern void tally_function(const Query *call);
extern void tally_hold(void);
extern void tally_commit(void);
extern void tally_summarize(const char *if_nothing);
extern long tally_count(void);
extern void tally_advise_partial(bool as_hint);

#endif /* MIGRATOR_CLI_TALLY_H */
