/*
 * counter.h
 *	  Numbering rows for a new serial or identity column.
 */
#ifndef MIGRATOR_REWRITE_COUNTER_H
#define MIGRATOR_REWRITE_COUNTER_H

#include "access/attnum.h"

typedef struct Counter
{
	AttrNumber column;
	bool cycles;
	bool is_called; /* whether "value" has been given out */
	int64 value;
	int64 increment;
	int64 minimum;
	int64 maximum;
} Counter;

#define MOST_COUNTERS 8

typedef struct Counters
{
	int count;
	Counter items[MOST_COUNTERS];
} Counters;

extern Oid counter_sequence(Oid table, AttrNumber column);
extern Counter counter_start(Oid sequence, AttrNumber column);
extern int64 counter_next(Counter *counter);
extern void counter_hand_over(const Counter *counter, Oid table);

#endif /* MIGRATOR_REWRITE_COUNTER_H */
