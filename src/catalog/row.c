/*
 * row.c
 *	  Converting between C values and the columns of a row.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "catalog/pg_type.h"
#include "utils/array.h"
#include "utils/builtins.h"
#include "utils/timestamp.h"

#include "catalog/row.h"
#include "compat.h"
#include "migrator.h"

/* A table may have any number of dropped columns after ours. */
HeapTuple
row_form_tuple(const Row *row, TupleDesc columns)
{
	Datum *values = palloc0(columns->natts * sizeof(Datum));
	bool *nulls = palloc(columns->natts * sizeof(bool));
	HeapTuple tuple;

	for (int i = 0; i < columns->natts; i++)
	{
		nulls[i] = i >= ROW_MAX_COLUMNS || !row->present[i] ||
				   TupleDescAttr(columns, i)->attisdropped;
		if (!nulls[i])
			values[i] = row->values[i];
	}
	tuple = heap_form_tuple(columns, values, nulls);
	pfree(values);
	pfree(nulls);
	return tuple;
}

void
row_set(Row *row, int column, Datum value)
{
	row->values[column] = value;
	row->present[column] = true;
}

void
row_set_text(Row *row, int column, const char *text)
{
	row->values[column] = text != NULL ? CStringGetTextDatum(text) : (Datum) 0;
	row->present[column] = text != NULL;
}

void
row_set_texts(Row *row, int column, List *texts)
{
	Datum *elements = palloc(list_length(texts) * sizeof(Datum));
	ListCell *cell;

	foreach(cell, texts)
		elements[foreach_current_index(cell)] = CStringGetTextDatum(lfirst(cell));
	row_set(row, column,
			PointerGetDatum(construct_array(elements, list_length(texts), TEXTOID, -1,
											false, TYPALIGN_INT)));
}

/* A NULL checksum leaves the column alone. */
void
row_set_checksum(Row *row, int column, const uint8 *checksum)
{
	if (checksum != NULL)
		row_set(row, column,
				PointerGetDatum(
					cstring_to_text_with_len((const char *) checksum, CHECKSUM_LENGTH)));
}

/* A negative duration leaves the column alone. */
void
row_set_duration(Row *row, int column, int64 microseconds)
{
	Interval *interval;

	if (microseconds < 0)
		return;
	interval = palloc0(sizeof(Interval));
	interval->time = microseconds;
	row_set(row, column, IntervalPGetDatum(interval));
}

char *
row_text(const Row *row, int column)
{
	text *value;
	size_t length;

	if (!row->present[column])
		return NULL;
	value = DatumGetTextPP(row->values[column]);
	if (PointerGetDatum(value) == row->values[column])
		return text_to_cstring(value);

	/*
	 * It is our own copy, perhaps of a huge script, and its header leaves room for
	 * the terminator.
	 */
	length = VARSIZE_ANY_EXHDR(value);
	memmove(value, VARDATA_ANY(value), length);
	((char *) value)[length] = '\0';
	return (char *) value;
}

/* Null elements are passed over. */
List *
row_texts(const Row *row, int column)
{
	ArrayType *array = DatumGetArrayTypeP(row->values[column]);
	List *result = NIL;

	if (ARR_NDIM(array) > 0)
	{
		ArrayIterator iterator = array_create_iterator(array, 0, NULL);
		Datum element;
		bool isnull;

		while (array_iterate(iterator, &element, &isnull))
		{
			if (!isnull)
				result = lappend(result, TextDatumGetCString(element));
		}
		array_free_iterator(iterator);
	}
	if (PointerGetDatum(array) != row->values[column])
		pfree(array);
	return result;
}

/* A value of the wrong length reads as zeros, which match nothing. */
void
row_checksum(const Row *row, int column, uint8 *checksum)
{
	bytea *value = row->present[column] ? DatumGetByteaPP(row->values[column]) : NULL;

	if (value != NULL && VARSIZE_ANY_EXHDR(value) == CHECKSUM_LENGTH)
		memcpy(checksum, VARDATA_ANY(value), CHECKSUM_LENGTH);
	else
		memset(checksum, 0, CHECKSUM_LENGTH);
}
