/*
 * lock_timer.h
 *	  Enforcing migrator.lock_timeout.
 */
#ifndef MIGRATOR_LOCK_TIMER_H
#define MIGRATOR_LOCK_TIMER_H

#include "nodes/nodes.h"

/* An error with this topic is met as a lock timeout is. */
#define LOCK_TOPIC_GIVE_WAY "give_way"

typedef struct LockTimerPause
{
	bool was_running;
	int lock_timeout;
} LockTimerPause;

extern void lock_timer_note_caller(void);
extern bool lock_timer_has_callers_timeout(void);
extern void lock_timer_start(void);
extern void lock_timer_stop(void);
extern void lock_timer_next_statement(bool blocks_nobody);
extern void lock_timer_hurry(void);
extern void lock_timer_forbid_waits(void);
extern void lock_timer_set_deadline(int milliseconds);
extern bool lock_timer_is_overdue(const ErrorData *error);
extern bool lock_timer_must_pause(const Node *statement);
extern LockTimerPause lock_timer_pause(const Node *statement);
extern void lock_timer_resume(LockTimerPause pause);
extern bool lock_timer_is_lock_failure(const ErrorData *error);
extern bool lock_timer_gave_way(const ErrorData *error);
extern char *lock_timer_describe_wait(void);

#endif /* MIGRATOR_LOCK_TIMER_H */
