/*
 * convert.h
 *	  Making the new row from the old one, as the statement would.
 */
#ifndef MIGRATOR_REWRITE_CONVERT_H
#define MIGRATOR_REWRITE_CONVERT_H

#include "nodes/execnodes.h"

#include "rewrite/counter.h"

typedef struct Converter Converter;

extern Converter *convert_begin(Relation original, Relation copy,
								const AlterTableStmt *statement, Counters *counters,
								EState *state);
extern TupleTableSlot *convert_row(Converter *converter, TupleTableSlot *old,
								   TupleTableSlot *previous, const Bitmapset *changed);

#endif /* MIGRATOR_REWRITE_CONVERT_H */
