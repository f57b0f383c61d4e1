/*
 * journal.h
 *	  The table "journal", which the view "log" shows.
 */
#ifndef MIGRATOR_JOURNAL_H
#define MIGRATOR_JOURNAL_H

#include "plan/graph.h"

/* One call's part of the journal */
typedef struct Journal
{
	int64 run_id; /* 0 until something is written */
	int position;
	const char *role; /* the caller, whatever role a script takes later */
} Journal;

/* All but the action may be left out. */
typedef struct Event
{
	const char *action;
	MigrationId id;
	const char *tenant;
	const uint8 *checksum;
	const int64 *duration; /* in microseconds; negative if unknown */
	int sqlstate;
	const char *detail;
} Event;

extern Journal *journal_open(void);
extern void journal_write(Journal *journal, const Event *event);
extern void journal_forget_last_run(void);
extern int64 journal_last_run(void);

#endif /* MIGRATOR_JOURNAL_H */
