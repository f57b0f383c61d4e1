/*
 * vouching.c
 *	  Adding to the roles that vouch for a namespace's rows.
 */
#include "postgres.h"

#include "catalog/vouching.h"

/*
 * Extends the lists in some columns of each row.  Returns how many rows change, or
 * would.
 */
int
vouching_apply(Vouching *vouching, const TableIndex *index, const char *ns, List *columns)
{
	Cursor cursor;
	ListCell *cell;
	int count = 0;

	if (vouching->seen != NULL &&
		table_changed_since(index, TABLE_KEYS(ns), vouching->seen))
		ereport(ERROR, errcode(ERRCODE_T_R_SERIALIZATION_FAILURE),
				errmsg("namespace \"%s\" has changed since it could have been read", ns),
				errhint("Read its migrations again, and then approve them."));

	table_begin(&cursor, index, TABLE_KEYS(ns), NULL);
	while (table_next(&cursor))
	{
		bool changed = false;

		foreach(cell, columns)
		{
			List *before = row_texts(&cursor.row, lfirst_int(cell));
			List *after = vouching->extend(before);

			changed |= after != before;
			row_set_texts(&cursor.row, lfirst_int(cell), after);
		}
		if (changed && vouching->seen != NULL)
			table_update_current(&cursor);
		count += changed;
	}
	table_end(&cursor);
	return count;
}
