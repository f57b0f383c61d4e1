/*
 * copy.c
 *	  COPY FROM stdin, with the rows that follow it in the script.
 *
 * The server's COPY command would read from the client.  We call the layer
 * below it, and so have to make the command's checks ourselves.
 */
#include "postgres.h"

#include "access/sysattr.h"
#include "access/table.h"
#include "access/xact.h"
#include "commands/copy.h"
#include "executor/executor.h"
#include "mb/pg_wchar.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "optimizer/optimizer.h"
#include "parser/parse_clause.h"
#include "parser/parse_collate.h"
#include "parser/parse_relation.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"
#include "utils/rls.h"

#include "citus.h"
#include "compat.h"
#include "script/copy.h"

/* The callback takes no argument.  Runs do not nest, so one variable will do. */
static Span unread;

static int
read_rows(void *buffer, int least, int most)
{
	int length = Min(most, unread.length);

	memcpy(buffer, unread.start, length);
	unread.start += length;
	unread.length -= length;
	return length;
}

static void
check_rights(ParseState *parser, ParseNamespaceItem *item, Relation table, List *columns)
{
	ListCell *cell;

	compat_permissions(item)->requiredPerms = ACL_INSERT;
	foreach(cell, CopyGetAttnums(RelationGetDescr(table), table, columns))
		compat_inserted_columns(item) =
			bms_add_member(compat_inserted_columns(item),
						   lfirst_int(cell) - FirstLowInvalidHeapAttributeNumber);
	compat_check_permissions(parser);

	if (check_enable_rls(RelationGetRelid(table), InvalidOid, false) == RLS_ENABLED)
		ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
				errmsg("cannot COPY into table \"%s\", which has row-level security",
					   RelationGetRelationName(table)),
				errhint("Write the rows as INSERT statements."));
	if (!table->rd_islocaltemp)
		PreventCommandIfReadOnly("COPY FROM");
}

/*
 * Citus routes rows from its hook on the COPY command.  Below that, they would be
 * lost.
 */
static void
check_not_distributed(Relation table)
{
	if (citus_manages(RelationGetRelid(table)))
		ereport(
			ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
			errmsg("cannot COPY a script's rows into table \"%s\", which Citus manages",
				   RelationGetRelationName(table)),
			errhint(
				"Write the rows as INSERT statements, or copy them before the table is distributed."));
}

/* The filter runs before they are computed, and would take them for nulls. */
static void
check_not_generated(Relation table, Node *where)
{
	TupleDesc columns = RelationGetDescr(table);
	Bitmapset *used = NULL;

	pull_varattnos(where, 1, &used);
	for (int i = 0; i < columns->natts; i++)
	{
		Form_pg_attribute column = TupleDescAttr(columns, i);

		if (column->attgenerated != '\0' &&
			(bms_is_member(column->attnum - FirstLowInvalidHeapAttributeNumber, used) ||
			 bms_is_member(InvalidAttrNumber - FirstLowInvalidHeapAttributeNumber, used)))
			ereport(
				ERROR, errcode(ERRCODE_INVALID_COLUMN_REFERENCE),
				errmsg("the WHERE of a COPY cannot use generated column \"%s\"",
					   NameStr(column->attname)),
				errhint(
					"Write the condition with the columns that it is computed from."));
	}
}

static Node *
row_filter(ParseState *parser, ParseNamespaceItem *item, Relation table, Node *where)
{
	if (where == NULL)
		return NULL;
	addNSItemToQuery(parser, item, false, true, true);
	where = transformWhereClause(parser, where, EXPR_KIND_COPY_WHERE, "WHERE");
	assign_expr_collations(parser, where);
	check_not_generated(table, where);
	return (Node *) make_ands_implicit(
		canonicalize_qual((Expr *) eval_const_expressions(NULL, where), false));
}

/*
 * The rows were converted with the rest of the script, whatever they were in before.
 * FREEZE only saves later work, and the snapshot of a calling query forbids it.
 */
static List *
adapt_options(List *options)
{
	List *result = list_make1(makeDefElem(
		"encoding", (Node *) makeString(pstrdup(GetDatabaseEncodingName())), -1));
	ListCell *cell;

	foreach(cell, options)
	{
		const char *name = lfirst_node(DefElem, cell)->defname;

		if (strcmp(name, "encoding") != 0 &&
			(strcmp(name, "freeze") != 0 || !IsSubTransaction()))
			result = lappend(result, lfirst(cell));
	}
	return result;
}

uint64
copy_from_script(const CopyStmt *copy, const char *sql, Span rows)
{
	ParseState *parser = make_parsestate(NULL);
	Relation table = table_openrv(copy->relation, RowExclusiveLock);
	ParseNamespaceItem *item;
	CopyFromState state;
	uint64 count;

	parser->p_sourcetext = sql;
	item = addRangeTableEntryForRelation(parser, table, RowExclusiveLock, NULL, false,
										 false);
	check_rights(parser, item, table, copy->attlist);
	check_not_distributed(table);

	unread = rows;
	state = BeginCopyFrom(parser, table,
						  row_filter(parser, item, table, copy->whereClause), NULL, false,
						  read_rows, copy->attlist, adapt_options(copy->options));
	count = CopyFrom(state);
	EndCopyFrom(state);

	table_close(table, NoLock);
	free_parsestate(parser);
	return count;
}
