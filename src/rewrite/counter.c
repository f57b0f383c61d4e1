/*
 * counter.c
 *	  Numbering rows for a new serial or identity column.
 *
 * Its sequence does not exist until the swap, so we count as it would.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "catalog/dependency.h"
#include "catalog/pg_sequence.h"
#include "commands/sequence.h"
#include "common/int.h"
#include "utils/fmgrprotos.h"
#include "utils/syscache.h"

#include "rewrite/counter.h"

/* The sequence that a column owns, or InvalidOid */
Oid
counter_sequence(Oid table, AttrNumber column)
{
	ListCell *cell;

	foreach(cell, getOwnedSequences(table))
	{
		Oid owner;
		int32 owning_column;

		if ((sequenceIsOwned(lfirst_oid(cell), DEPENDENCY_AUTO, &owner, &owning_column) ||
			 sequenceIsOwned(lfirst_oid(cell), DEPENDENCY_INTERNAL, &owner,
							 &owning_column)) &&
			owning_column == column)
			return lfirst_oid(cell);
	}
	return InvalidOid;
}

/* Uses up a value, so the sequence should be one that is about to be rolled back. */
Counter
counter_start(Oid sequence, AttrNumber column)
{
	HeapTuple tuple = SearchSysCacheCopy1(SEQRELID, ObjectIdGetDatum(sequence));
	Form_pg_sequence form;

	if (!HeapTupleIsValid(tuple))
		elog(ERROR, "cache lookup failed for sequence %u", sequence);
	form = (Form_pg_sequence) GETSTRUCT(tuple);
	return (Counter){.column = column,
					 .cycles = form->seqcycle,
					 .value = nextval_internal(sequence, false),
					 .increment = form->seqincrement,
					 .minimum = form->seqmin,
					 .maximum = form->seqmax};
}

int64
counter_next(Counter *counter)
{
	int64 next;

	if (!counter->is_called)
		counter->is_called = true;
	else if (!pg_add_s64_overflow(counter->value, counter->increment, &next) &&
			 next >= counter->minimum && next <= counter->maximum)
		counter->value = next;
	else if (counter->cycles)
		counter->value = counter->increment > 0 ? counter->minimum : counter->maximum;
	else
		ereport(ERROR, errcode(ERRCODE_SEQUENCE_GENERATOR_LIMIT_EXCEEDED),
				errmsg("the sequence of the new column has no value after %lld",
					   (long long) counter->value),
				errhint("Give the column a wider type."));
	return counter->value;
}

/* Has the column's real sequence go on from where we are. */
void
counter_hand_over(const Counter *counter, Oid table)
{
	if (counter->is_called)
		DirectFunctionCall2(setval_oid,
							ObjectIdGetDatum(counter_sequence(table, counter->column)),
							Int64GetDatum(counter->value));
}
