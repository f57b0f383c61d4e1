/*
 * names.c
 *	  The names that the server will give to indexes and constraints.
 *
 * The server's own choosers look at the catalog as it is now, and most are private to
 * their files.  These follow the same rules, against the model.
 */
#include "postgres.h"

#include "catalog/namespace.h"
#include "catalog/pg_constraint.h"
#include "commands/defrem.h"
#include "lib/stringinfo.h"
#include "mb/pg_wchar.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "parser/parse_target.h"

#include "analysis/load.h"
#include "analysis/names.h"

/* What a name must differ from, within its schema */
#define AMONG_RELATIONS 1
#define AMONG_CONSTRAINTS 2

bool
names_include(List *names, const char *name)
{
	ListCell *cell;

	foreach(cell, names)
	{
		if (strcmp(lfirst(cell), name) == 0)
			return true;
	}
	return false;
}

static bool
add_mentioned(Node *node, void *context)
{
	List **names = context;

	if (node == NULL)
		return false;
	if (IsA(node, ColumnRef))
	{
		const Node *field = llast(((ColumnRef *) node)->fields);
		char *name = IsA(field, String) ? ((const String *) field)->sval : "*";

		if (!names_include(*names, name))
			*names = lappend(*names, name);
	}
	return raw_expression_tree_walker(node, add_mentioned, context);
}

/* The columns in a raw expression or query, each once; a star is "*". */
List *
names_mentioned(Node *expression)
{
	List *names = NIL;

	add_mentioned(expression, &names);
	return names;
}

/* The columns of a key or foreign key, with those that it includes */
List *
names_of_key(const Constraint *constraint, const char *new_column)
{
	List *names = new_column != NULL ? list_make1((char *) new_column) : NIL;
	ListCell *cell;

	foreach(cell, constraint->contype == CONSTR_FOREIGN
					  ? constraint->fk_attrs
					  : list_concat_copy(constraint->keys, constraint->including))
		names = lappend(names, strVal(lfirst(cell)));
	return names;
}

/* What an index's columns will be called, but for numbers that tell them apart */
List *
names_of_elements(const IndexStmt *index)
{
	List *names = NIL;
	ListCell *cell;

	foreach(cell, list_concat_copy(index->indexParams, index->indexIncludingParams))
	{
		const IndexElem *element = lfirst(cell);
		char *name =
			element->expr != NULL ? FigureIndexColname(element->expr) : element->name;

		names = lappend(names, name != NULL ? name : "expr");
	}
	return names;
}

/* The columns of its table that an index holds or reads */
List *
names_read_by(const IndexStmt *index)
{
	List *names = names_mentioned(index->whereClause);
	ListCell *cell;

	foreach(cell, list_concat_copy(index->indexParams, index->indexIncludingParams))
	{
		const IndexElem *element = lfirst(cell);

		if (element->name != NULL)
			names = lappend(names, element->name);
		add_mentioned(element->expr, &names);
	}
	return names;
}

static bool
still_has(Model *model, const ModelRelation *table, const char *schema, const char *name)
{
	return strcmp(table->schema, schema) == 0 && model_check(table, name) != NULL &&
		   model_holds(model, table);
}

static bool
constraint_exists(Model *model, const char *schema, const char *name)
{
	ListCell *cell;

	foreach(cell, model->constrained)
	{
		if (still_has(model, lfirst(cell), schema, name))
			return true;
	}
	foreach(cell, load_tables_with_constraint(get_namespace_oid(schema, true), name))
	{
		const ModelRelation *table = model_find_oid(model, lfirst_oid(cell));

		if (table == NULL || !table->populated || still_has(model, table, schema, name))
			return true;
	}
	return false;
}

static char *
choose(Naming naming, const char *first, const char *second, const char *label, int among)
{
	char *schema = (char *) naming.table->schema;

	for (int number = 0;; number++)
	{
		char *name = makeObjectName(first, second,
									number > 0 ? psprintf("%s%d", label, number) : label);

		if (!names_include(naming.reserved, name) &&
			((among & AMONG_RELATIONS) == 0 ||
			 model_find(naming.model, makeRangeVar(schema, name, -1)) == NULL) &&
			((among & AMONG_CONSTRAINTS) == 0 ||
			 !constraint_exists(naming.model, schema, name)))
			return name;
	}
}

static char *
join(List *names)
{
	StringInfoData text;
	ListCell *cell;

	initStringInfo(&text);
	foreach(cell, names)
		appendStringInfo(&text, "%s%s", text.len > 0 ? "_" : "", (char *) lfirst(cell));
	return text.data;
}

static List *
tell_apart(List *columns)
{
	List *distinct = NIL;
	ListCell *cell;

	foreach(cell, columns)
	{
		char *column = lfirst(cell);
		char *name = column;

		for (int number = 1; names_include(distinct, name); number++)
		{
			char *digits = psprintf("%d", number);
			int room = NAMEDATALEN - 1 - (int) strlen(digits);

			name = psprintf("%.*s%s", pg_mbcliplen(column, (int) strlen(column), room),
							column, digits);
		}
		distinct = lappend(distinct, name);
	}
	return distinct;
}

/* The kind is as in pg_constraint, or zero for an index by itself. */
char *
names_choose_index(Naming naming, List *columns, char constraint_kind)
{
	const char *table = naming.table->name;

	if (constraint_kind == '\0')
		return choose(naming, table, join(tell_apart(columns)), "idx", AMONG_RELATIONS);
	if (constraint_kind == CONSTRAINT_PRIMARY)
		return choose(naming, table, NULL, "pkey", AMONG_RELATIONS | AMONG_CONSTRAINTS);
	return choose(naming, table, join(tell_apart(columns)), "key",
				  AMONG_RELATIONS | AMONG_CONSTRAINTS);
}

/* A check is named after its column, if it has just one and that is not the whole row. */
static const char *
sole_column(const ModelRelation *table, Node *expression)
{
	List *columns = names_mentioned(expression);
	const char *name = list_length(columns) == 1 ? linitial(columns) : "*";

	if (model_column(table, name) == NULL &&
		(strcmp(name, "*") == 0 || strcmp(name, table->name) == 0))
		return NULL;
	return name;
}

/* Its own name, if it has one.  An empty string for a kind whose name we do not need. */
char *
names_choose_constraint(Naming naming, const Constraint *constraint,
						const char *new_column)
{
	const char *table = naming.table->name;
	List *key = names_of_key(constraint, new_column);

	if (constraint->conname != NULL || constraint->indexname != NULL)
		return pstrdup(constraint->conname != NULL ? constraint->conname
												   : constraint->indexname);
	switch (constraint->contype)
	{
		case CONSTR_CHECK:
			return choose(naming, table, sole_column(naming.table, constraint->raw_expr),
						  "check", AMONG_CONSTRAINTS);
		case CONSTR_FOREIGN:
			return choose(naming, table, join(key), "fkey", AMONG_CONSTRAINTS);
		case CONSTR_PRIMARY:
			return names_choose_index(naming, key, CONSTRAINT_PRIMARY);
		case CONSTR_UNIQUE:
			return names_choose_index(naming, key, CONSTRAINT_UNIQUE);
		default:
			return pstrdup("");
	}
}

/* The name that a constraint gets unless that is taken */
char *
names_first_choice(const ModelRelation *table, List *columns, const char *label)
{
	return makeObjectName(table->name, join(columns), label);
}

/* For an index or constraint of our own, which will be dropped or renamed */
char *
names_choose_helper(Naming naming, const char *stem)
{
	return choose(naming, stem, NULL, "migrator", AMONG_RELATIONS | AMONG_CONSTRAINTS);
}
