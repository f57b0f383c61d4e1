/*
 * index.c
 *	  Building indexes concurrently, by themselves or for keys.
 */
#include "postgres.h"

#include "catalog/dependency.h"
#include "catalog/index.h"
#include "catalog/partition.h"
#include "catalog/pg_class.h"
#include "catalog/pg_constraint.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/ruleutils.h"

#include "compat.h"
#include "online/derived.h"
#include "online/index.h"
#include "online/partition.h"

/* What follows the table in an existing index's definition */
char *
index_definition_of(Oid index)
{
	Oid table = IndexGetRelation(index, false);
	char *before =
		psprintf(" %s USING ",
				 quote_qualified_identifier(get_namespace_name(get_rel_namespace(table)),
											get_rel_name(table)));
	char *definition = pg_get_indexdef_string(index);
	char *found = definition != NULL ? strstr(definition, before) : NULL;

	if (found == NULL)
		elog(ERROR, "could not read the definition of index %u", index);
	return found + strlen(before) - strlen("USING ");
}

/* Returns the name that it has meanwhile. */
static const char *
build(Job *job, const ModelRelation *table, const IndexShape *shape, const char *name)
{
	const char *alias = job_alias(job, table, name);

	job_add(&job->builds, 0, "CREATE %sINDEX CONCURRENTLY %s ON %s %s",
			shape->is_unique ? "UNIQUE " : "", quote_identifier(alias), job_quote(table),
			shape->definition)
		->undo = psprintf("DROP INDEX IF EXISTS %s", job_quote_sibling(table, alias));
	return alias;
}

/* Adds to "brief" the parts that give a new index its name and its constraint. */
static void
make(Job *job, const ModelRelation *table, const IndexShape *shape, const char *name,
	 List **brief)
{
	const char *alias = build(job, table, shape, name);

	if (alias != name)
		job_add(brief, PART_BRIEF, "ALTER INDEX %s RENAME TO %s",
				job_quote_sibling(table, alias), quote_identifier(name));
	if (shape->constraint_kind != '\0')
		job_add(brief, PART_BRIEF,
				"ALTER TABLE %s%s ADD CONSTRAINT %s %s USING INDEX %s%s",
				job->recurses ? "" : "ONLY ", job_quote(table), quote_identifier(name),
				shape->constraint_kind == CONSTRAINT_PRIMARY ? "PRIMARY KEY" : "UNIQUE",
				quote_identifier(name), shape->timing);
}

/* Whether an index of a partition is not yet part of one on the table "root" */
static bool
is_free(const ModelRelation *index, const ModelRelation *root)
{
	ListCell *cell;

	if (!OidIsValid(index->relid) || !get_rel_relispartition(index->relid))
		return index->whole == NULL || index->whole->table != root;
	foreach(cell, get_partition_ancestors(index->relid))
	{
		if (IndexGetRelation(lfirst_oid(cell), true) == root->relid)
			return false;
	}
	return true;
}

static bool
is_twin(const ModelRelation *index, const IndexShape *shape)
{
	return shape->canonical != NULL && OidIsValid(index->relid) && !index->is_invalid &&
		   (shape->constraint_kind == '\0' ||
			OidIsValid(get_index_constraint(index->relid))) &&
		   strcmp(index_definition_of(index->relid), shape->canonical) == 0;
}

/* Whether a partition has an index that the server will take for its parent's */
typedef enum Rival
{
	RIVAL_NONE,
	RIVAL_PERHAPS,
	RIVAL_CERTAIN
} Rival;

static Rival
find_rival(Job *job, const ModelRelation *table, const IndexShape *shape)
{
	const ModelRelation *root = job->referenced != NULL ? job->referenced : job->table;
	Rival rival = RIVAL_NONE;
	ListCell *cell;

	if (shape->constraint_kind == CONSTRAINT_PRIMARY &&
		model_constraint_of_kind(table, CONSTRAINT_PRIMARY) != NULL)
		return RIVAL_CERTAIN;
	foreach(cell, table->indexes)
	{
		const ModelRelation *index = lfirst(cell);

		if (index->is_unique != shape->is_unique || !is_free(index, root))
			continue;
		if (is_twin(index, shape))
			return RIVAL_CERTAIN;

		/* Whether it takes an invalid one depends on its version. */
		job->lacks_form |= index->is_invalid;
		rival = RIVAL_PERHAPS;
	}
	return rival;
}

/*
 * Where the server takes an index, it looks no further down.  Returns pairs of a
 * partition and the name of an index of ours that may be spare.
 */
static List *
make_on_leaves(Job *job, const IndexShape *shape, bool with_root, List **brief)
{
	List *covered = NIL;
	List *doubted = NIL;
	List *spares = NIL;
	ListCell *cell;

	for_each_from(cell, partition_tree(job), with_root ? 0 : 1)
	{
		ModelRelation *table = lfirst(cell);
		Rival rival = list_member_ptr(covered, table) ? RIVAL_CERTAIN
													  : find_rival(job, table, shape);
		const char *name;

		if (rival == RIVAL_CERTAIN)
			covered = list_concat(covered, model_descendants(job->model, table));
		if (rival == RIVAL_CERTAIN || table->kind == RELKIND_FOREIGN_TABLE)
			continue;
		if (rival == RIVAL_PERHAPS)
			doubted = lappend(list_concat(doubted, model_descendants(job->model, table)),
							  table);

		/* The server names a partitioned table's index itself, before those below it. */
		name = job_reserve(job, names_choose_index(job_naming(job, table), shape->columns,
												   shape->constraint_kind));
		if (table->kind != RELKIND_RELATION)
			continue;
		make(job, table, shape, name, brief);
		if (list_member_ptr(doubted, table))
			spares = lappend(spares, list_make2(table, (char *) name));
	}
	return spares;
}

static void
drop_spares(Job *job, const IndexShape *shape, List *doubtful)
{
	ListCell *cell;

	foreach(cell, doubtful)
		partition_drop_if_spare(job, linitial(lfirst(cell)), lsecond(lfirst(cell)),
								shape->constraint_kind != '\0');
}

/* Gives a table that is about to be attached what an index of its parent needs. */
void
index_for_attachment(Job *job, const IndexShape *shape)
{
	drop_spares(job, shape, make_on_leaves(job, shape, true, &job->preparations));
}

/* "statement" makes the index or key as it was written, for a partitioned table. */
void
index_make(Job *job, const IndexShape *shape, const char *statement)
{
	List *doubtful;

	job_reserve(job, job->name);
	if (job->table->kind != RELKIND_PARTITIONED_TABLE)
	{
		make(job, job->table, shape, job->name, &job->finish);
		return;
	}
	doubtful = make_on_leaves(job, shape, false, &job->finish);
	job_add(&job->finish, PART_BRIEF, "%s", statement);
	drop_spares(job, shape, doubtful);
	derived_follow_key(job);
}

/* For plain columns in the default order; otherwise NULL */
static const char *
canonical_form(const IndexStmt *index)
{
	ListCell *cell;

	if (index->whereClause != NULL || index->options != NIL ||
		index->tableSpace != NULL || index->indexIncludingParams != NIL ||
		index->nulls_not_distinct)
		return NULL;
	foreach(cell, index->indexParams)
	{
		const IndexElem *element = lfirst(cell);

		if (element->expr != NULL || element->collation != NIL ||
			element->opclass != NIL || element->ordering != SORTBY_DEFAULT ||
			element->nulls_ordering != SORTBY_NULLS_DEFAULT)
			return NULL;
	}
	return psprintf("USING %s (%s)", quote_identifier(index->accessMethod),
					job_quote_list(names_of_elements(index)));
}

void
index_for_statement(Job *job, const TokenList *tokens, const IndexStmt *index)
{
	int after_table = tokens_after_table(tokens, index->relation->location);
	IndexShape shape = {.is_unique = index->unique,
						.columns = names_of_elements(index),
						.definition = tokens_text(tokens, after_table, tokens->length),
						.canonical = canonical_form(index)};

	job->name = index->idxname != NULL ? index->idxname
									   : names_choose_index(job_naming(job, job->table),
															shape.columns, '\0');
	index_make(job, &shape, tokens->sql);
}

/*
 * The concurrent form passes over, or refuses, some indexes that the plain one rebuilds.
 */
static bool
reindexes_alike(const ModelRelation *relation)
{
	const ModelCheck *check =
		relation->table != NULL ? model_check(relation->table, relation->name) : NULL;
	ListCell *cell;

	if (relation->relid < FirstNormalObjectId && OidIsValid(relation->relid))
		return false;
	if (relation->table != NULL)
		return check == NULL || check->kind != CONSTRAINT_EXCLUSION;
	foreach(cell, relation->indexes)
	{
		if (((ModelRelation *) lfirst(cell))->is_invalid)
			return false;
	}
	return model_constraint_of_kind(relation, CONSTRAINT_EXCLUSION) == NULL;
}

/* False if it has no online form.  "targets" is the index, or all of the tables. */
bool
index_for_reindex(Job *job, const TokenList *tokens, const ReindexStmt *reindex,
				  List *targets)
{
	int options_end = tokens_is(tokens, 1, "(") ? tokens_after_group(tokens, 1) : 1;
	ListCell *cell;

	if (reindex->kind == REINDEX_OBJECT_SYSTEM ||
		(reindex->kind == REINDEX_OBJECT_DATABASE && compat_reindexes_catalogs()) ||
		tokens_mentions(tokens, "concurrently"))
		return false;
	foreach(cell, targets)
	{
		if (!reindexes_alike(lfirst(cell)))
			return false;
	}
	job_add(&job->builds, 0, "%s CONCURRENTLY %s",
			tokens_text(tokens, 0, options_end + 1),
			tokens_text(tokens, options_end + 1, tokens->length));
	return true;
}
