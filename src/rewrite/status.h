/*
 * status.h
 *	  How far the rewrite of one table has come.
 */
#ifndef MIGRATOR_REWRITE_STATUS_H
#define MIGRATOR_REWRITE_STATUS_H

#include "rewrite/changes.h"
#include "rewrite/shadow.h"

typedef enum Stage
{
	STAGE_COPY,
	STAGE_INDEXES,
	STAGE_CATCH_UP
} Stage;

/* Raise this when the State, the map or the log changes.  An older copy starts over. */
#define STATE_VERSION 2

/* Stored in the map, as it lies in memory */
typedef struct State
{
	uint32 version;
	Stage stage;
	uint64 fingerprint;
	Counters counters;
	LogPosition log_position;

	/* The copy is right for each snapshot that sees all transactions before this one. */
	FullTransactionId barrier;

	/* A round whose rows are still to be backdated, or else to raise the barrier */
	FullTransactionId undated_round;
} State;

/* Whether the copy can be trusted, and if not, why */
typedef enum Condition
{
	CONDITION_SOUND,
	CONDITION_ABSENT,
	CONDITION_LOST, /* as after a crash, or if another version of migrator began it */
	CONDITION_OUTDATED /* the table, the statement or its settings have changed */
} Condition;

/* Good for one transaction */
typedef struct Rewrite
{
	const char *schema;
	Original original;
	Shadow shadow;
	Condition condition;
	State state;
} Rewrite;

extern Rewrite *status_load(const char *schema, const char *sql, const char *preceding);
extern void status_save(Rewrite *rewrite);

#endif /* MIGRATOR_REWRITE_STATUS_H */
