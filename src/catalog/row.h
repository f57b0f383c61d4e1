/*
 * row.h
 *	  Converting between C values and the columns of a row.
 */
#ifndef MIGRATOR_ROW_H
#define MIGRATOR_ROW_H

#include "access/htup.h"
#include "access/tupdesc.h"
#include "nodes/pg_list.h"

#define ROW_MAX_COLUMNS 24

/* All zeros is a row of nulls. */
typedef struct Row
{
	Datum values[ROW_MAX_COLUMNS];
	bool present[ROW_MAX_COLUMNS];
} Row;

extern HeapTuple row_form_tuple(const Row *row, TupleDesc columns);
extern void row_set(Row *row, int column, Datum value);
extern void row_set_text(Row *row, int column, const char *text);
extern void row_set_texts(Row *row, int column, List *texts);
extern void row_set_checksum(Row *row, int column, const uint8 *checksum);
extern void row_set_duration(Row *row, int column, int64 microseconds);
extern char *row_text(const Row *row, int column);
extern List *row_texts(const Row *row, int column);
extern void row_checksum(const Row *row, int column, uint8 *checksum);

#endif /* MIGRATOR_ROW_H */
