/*
 * arrange.c
 *	  A table's statements, arranged for a table that has rows and users.
 *
 * The sort knows only what the server insists on.  Here statements move where nothing can
 * need them in their place, which is judged by the facts of the statements in between.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "diff/arrange.h"

static bool
changes(const DiffStatement *statement, const char *attribute)
{
	return statement->attribute != NULL && strcmp(statement->attribute, attribute) == 0 &&
		   strcmp(statement->fact->kind->name, "column") == 0;
}

/* The column that it is for, or whose default or identity it is for; or NULL */
static const Fact *
column_of(const DiffStatement *statement)
{
	const Fact *fact = statement->fact;

	while (fact != NULL && strcmp(fact->kind->name, "column") != 0)
		fact = fact_parent(fact);
	return fact;
}

/*
 * Online, NOT NULL is enforced by a commit of its own.  A client that leaves the column
 * out would fail from then on, until the default came.  So the column's statements from
 * NOT NULL on wait for it.
 */
static List *
put_default_first(List *statements, int at)
{
	const Fact *column = ((DiffStatement *) list_nth(statements, at))->fact;
	int end = at;

	while (end < list_length(statements) &&
		   ((DiffStatement *) list_nth(statements, end))->fact == column)
		end++;
	for (int i = end; i < list_length(statements); i++)
	{
		const Fact *fact = ((DiffStatement *) list_nth(statements, i))->fact;

		if (fact_parent(fact) == column && strcmp(fact->kind->name, "default") == 0)
		{
			for (int count = end - at; count > 0; count--)
				statements = list_delete_nth_cell(
					list_insert_nth(statements, i + 1, list_nth(statements, at)), at);
			break;
		}
		if (fact_parent(fact) != NULL)
			break;
	}
	return statements;
}

/* An earlier change of type in the same table that this one can join, or NULL */
static DiffStatement *
find_leader(List *earlier, const DiffStatement *statement)
{
	for (int i = list_length(earlier) - 1; i >= 0; i--)
	{
		DiffStatement *other = list_nth(earlier, i);
		const Fact *column = column_of(other);

		if (column == NULL || column == statement->fact ||
			fact_parent(column) != fact_parent(statement->fact))
			break;
		if (changes(other, "type"))
			return other;
	}
	return NULL;
}

/* The server rewrites a table once for each statement, however many columns it changes.
 */
static void
join(DiffStatement *leader, const DiffStatement *statement)
{
	const char *start = template_of("ALTER {parent.object}", statement->fact);

	Assert(strncmp(statement->sql, start, strlen(start)) == 0);
	if (leader->hazard == HAZARD_LOSES_DATA && leader->note == NULL)
		leader->note = psprintf("loses_data: column %s", leader->fact->identity);
	if (statement->hazard == HAZARD_LOSES_DATA)
		leader->note = psprintf("%s %s",
								leader->note != NULL ? psprintf("%s,", leader->note)
													 : "loses_data: column",
								statement->identity);
	leader->sql = psprintf("%s,\n   %s", leader->sql, statement->sql + strlen(start));
	leader->hazard = Max(leader->hazard, statement->hazard);
	leader->kind = kinds_label(fact_parent(statement->fact)->kind);
	leader->identity = fact_parent(statement->fact)->identity;
}

List *
arrange_statements(List *statements)
{
	List *result = NIL;
	ListCell *cell;

	for (int i = list_length(statements) - 1; i >= 0; i--)
	{
		const DiffStatement *statement = list_nth(statements, i);

		if (changes(statement, "not_null") && statement->hazard == HAZARD_MAY_FAIL)
			statements = put_default_first(statements, i);
	}
	foreach(cell, statements)
	{
		DiffStatement *statement = lfirst(cell);
		DiffStatement *leader =
			changes(statement, "type") ? find_leader(result, statement) : NULL;

		CHECK_FOR_INTERRUPTS();
		if (leader != NULL)
			join(leader, statement);
		else
			result = lappend(result, statement);
	}
	return result;
}
