/*
 * fault.h
 *	  Showing the server's errors and notices.
 */
#ifndef MIGRATOR_CLI_FAULT_H
#define MIGRATOR_CLI_FAULT_H

#include "report.h"

#define FAULT_ACCESS_HINT \
	"the database's owner can give a role access with SELECT migrator.grant_access('ROLE', 'migrate'), or 'read'."

/*
 * Where in a migration an error happened; all zeros if it did not, or that is not known
 */
typedef struct Failure
{
	const char *ns;
	const char *serial;
	const char *name;
	const char *file;
	long line;
	bool is_undo;
	bool is_innermost; /* in the statement itself, and not in a function that it called */
} Failure;

/* What decides which notices are shown, and what they have told */
typedef struct FaultState
{
	bool reloading; /* a folder's warnings have been shown before */
	void (*take_folder_warning)(const PGresult *notice); /* in place of printing it */
	bool in_rollout;
	bool aside; /* in another database than the target */
	bool on_scratch; /* the steps are not news */
	Strings missing_schemas; /* the namespaces whose tables the server has missed */
} FaultState;

extern FaultState fault_state;

extern bool fault_is(const PGresult *result, const char *sqlstate);
extern bool fault_has_topic(const PGresult *result, const char *topic);
extern bool fault_is_denial(const PGresult *result, const Failure *failure);
extern const char *fault_scratch_hint(const PGresult *error);
extern void fault_receive_notice(void *arg, const PGresult *notice);
extern void fault_report(const PGresult *error, const Failure *failure);
extern ExitCode fault_exit_code(const PGresult *error);

#endif /* MIGRATOR_CLI_FAULT_H */
