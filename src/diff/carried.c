/*
 * carried.c
 *	  What the server carries through a change of a column's type.
 *
 * ALTER COLUMN TYPE writes out each index and constraint on the column, and reads that
 * text again under the new type.  If the text is the target's, then so is the result, and
 * the fact needs no statement.  That is shorter, and can run online, where to drop a key
 * and add it again would leave the table without it meanwhile.
 */
#include "postgres.h"

#include "diff/carried.h"
#include "diff/conversion.h"
#include "diff/lexemes.h"

/* The columns that it hangs on and whose type changes, as a list of Change * */
static List *
find_retyped(const Fact *old)
{
	List *changes = NIL;
	ListCell *cell;

	foreach(cell, lappend(list_copy(old->needs), fact_parent(old)))
	{
		const Fact *needed = lfirst(cell);

		if (needed != NULL && needed->change != NULL && needed->change->disturbs)
			changes = lappend(changes, needed->change);
	}
	return changes;
}

static const char *
without_cast(const char *text, const char *column)
{
	Lexemes tokens = lexemes_split(text);
	Lexemes cast = lexemes_split(psprintf("(%s)::text", column));
	const char **replacements = palloc0(tokens.count * sizeof(char *));

	for (int i = 0; i < tokens.count; i++)
	{
		/* A function's name touches its parenthesis. */
		if (!lexemes_match(&tokens, i, &cast) ||
			lexemes_is(&tokens, i + cast.count, "[") ||
			(tokens.items[i].start > text &&
			 strchr(" ([", tokens.items[i].start[-1]) == NULL))
			continue;
		for (int j = 0; j < cast.count; j++)
			replacements[i + j] = j == 1 ? NULL : "";
	}
	return lexemes_replace(&tokens, replacements);
}

static bool
has_type(const Fact *column, const char *start)
{
	const char *type = fact_text(column, "type");

	return type != NULL && strncmp(type, start, strlen(start)) == 0 &&
		   strchr("(", type[strlen(start)]) != NULL && strchr(type, '[') == NULL;
}

/*
 * Whether an attribute that differs becomes the target's by itself.  The server shows a
 * cast on each use of a varchar as text, which comes or goes with that type.
 */
bool
carried_becomes(const Change *change, const char *attribute)
{
	const char *before = fact_text(change->old, attribute);
	const char *after = fact_text(change->new, attribute);
	ListCell *cell;

	if (change->old->kind->carried == NULL || before == NULL || after == NULL)
		return false;
	foreach(cell, find_retyped(change->old))
	{
		const Change *column = lfirst(cell);
		const char *name = fact_text(column->new, "name");

		if (name != NULL && has_type(column->new, "text") &&
			has_type(column->old, "character varying"))
			before = without_cast(before, name);
		else if (name != NULL && has_type(column->old, "text") &&
				 has_type(column->new, "character varying"))
			after = without_cast(after, name);
	}
	return strcmp(before, after) == 0;
}

/* Whether it can stay while the columns that it hangs on change their type */
bool
carried_survives(const Change *change)
{
	const Fact *old = change->old;
	List *retyped;
	ListCell *cell;

	if (template_of(old->kind->survives, old) != NULL)
		return true;
	if (change->new == NULL || old->parts != NIL ||
		template_of(old->kind->carried, old) == NULL)
		return false;
	retyped = find_retyped(old);
	foreach(cell, retyped)
	{
		const Change *column = lfirst(cell);

		/* The copies on partitions would get new names. */
		if (template_of("{!parent.partition_key}{!parent._partition_of}", column->old) ==
			NULL)
			return false;

		/* With one column changed and the next not yet, the text must still be valid. */
		if (list_length(retyped) > 1 &&
			!conversion_stays_in_family(column->old, column->new))
			return false;

		/* A constant default is converted as the values are, and is then set anew. */
		if (change->differs && !(fact_has(old, "_constant") &&
								 conversion_is_assignment(column->old, column->new)))
			return false;
	}
	foreach(cell, change->differs ? NIL : change->new->needs)
	{
		if (change_is_created(lfirst(cell)))
			return false;
	}
	return true;
}
