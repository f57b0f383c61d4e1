/*
 * footprint.h
 *	  Which locks a statement took, and which tables it read or rewrote.
 */
#ifndef MIGRATOR_FOOTPRINT_H
#define MIGRATOR_FOOTPRINT_H

#include "nodes/pg_list.h"

typedef enum Blocks
{
	BLOCKS_NOTHING,
	BLOCKS_WRITES,
	BLOCKS_READS /* and writes */
} Blocks;

/* The lists are of text, and sorted. */
typedef struct Footprint
{
	List *locks;
	Blocks blocks;
	List *rewritten;
	List *scanned;
} Footprint;

typedef struct Tracker Tracker;

extern Tracker *footprint_begin(void);
extern Footprint footprint_take(Tracker *tracker);
extern const char *footprint_blocks_name(Blocks blocks);

#endif /* MIGRATOR_FOOTPRINT_H */
