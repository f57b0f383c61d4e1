/*
 * convert.h
 *	  Making the new row from the old one, as the statement would.
 */
#ifndef MIGRATOR_REWRITE_CONVERT_H
#define MIGRATOR_REWRITE_CONVERT_H

#include "nodes/execnodes.h"

#include "online/rewrite/counter.h"

typedef struct Converter Converter;

extern Converter *convert_begin(Relation original, Relation copy,
								const AlterTableStmt *statement, Counters *counters,
								EState *state);
extern bool convert_draws_values(const Converter *converter);
extern TupleTableSlot *convert_row(Converter *converter, TupleTableSlot *old,
								   TupleTableSlot *donor);

#endif /* MIGRATOR_REWRITE_CONVERT_H */
