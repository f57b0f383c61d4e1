/*
 * guard.h
 *	  Enforcing migrator.lock_timeout.
 */
#ifndef MIGRATOR_GUARD_H
#define MIGRATOR_GUARD_H

#include "nodes/nodes.h"

typedef struct GuardPause
{
	bool was_running;
	int lock_timeout;
} GuardPause;

extern void guard_note_caller(void);
extern bool guard_has_callers_timeout(void);
extern void guard_start(void);
extern void guard_stop(void);
extern void guard_next_statement(bool blocks_nobody);
extern bool guard_must_pause(const Node *statement);
extern GuardPause guard_pause(const Node *statement);
extern void guard_resume(GuardPause pause);
extern bool guard_is_lock_failure(const ErrorData *error);
extern char *guard_describe_wait(void);

#endif /* MIGRATOR_GUARD_H */
