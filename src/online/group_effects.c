/*
 * group_effects.c
 *	  Whether a job can be moved past the statements around it.
 *
 * A job may be moved past a statement only if neither can tell.  The statement must leave
 * alone the job's columns, the rows that it checks and the meaning of its expressions,
 * and must not end otherwise for what the job makes.  touches.c says what it touches.
 */
#include "postgres.h"

#include "catalog/pg_class.h"
#include "catalog/pg_constraint.h"
#include "utils/lsyscache.h"

#include "analysis/reaction.h"
#include "compat.h"
#include "online/group_effects.h"

#define TOUCH_ROWS (TOUCH_INSERTS | TOUCH_UPDATES | TOUCH_DELETES)

/* Before the statement's jobs are placed; its other subcommands bear on those too. */
void
group_effects_enter(GroupEffects *effects, const StatementAnalysis *analysis)
{
	effects->current = analysis;
	effects->touches = list_concat(effects->touches, analysis->touches);
	effects->frees_names |= analysis->frees_names;
}

static void
changes(GroupEffects *effects, const ModelRelation *table, const char *column)
{
	effects->touches = touches_add(effects->touches, TOUCH_CHANGES, table, column);
}

/* After the statement has had its effect on the model */
void
group_effects_leave(GroupEffects *effects)
{
	const StatementAnalysis *analysis = effects->current;
	const Node *node = analysis->node;
	const RangeVar *made = NULL;

	effects->touches = list_concat(effects->touches, analysis->derivations);
	effects->has_barrier |= analysis->is_barrier;
	effects->changes_meanings |= analysis->changes_meanings;
	effects->hides_drops |= analysis->hides_drops;
	effects->reads_columns |= analysis->reads_columns;
	effects->defined = list_concat(effects->defined, analysis->defined);
	effects->earlier = lappend(effects->earlier, (TokenList *) analysis->tokens);
	if (IsA(node, CreateStmt))
		made = ((const CreateStmt *) node)->relation;
	else if (IsA(node, CreateTableAsStmt))
		made = ((const CreateTableAsStmt *) node)->into->rel;
	if (made == NULL)
		return;

	/* Its name is also that of a type. */
	changes(effects, model_find(effects->model, made), NULL);
	effects->defined = lappend(effects->defined, made->relname);
}

/*
 * With no columns, any counts.  A column that a parent gets cannot be moved for a child.
 */
static bool
is_touched(List *touches, int kinds, const ModelRelation *table, List *columns)
{
	bool any_column = columns == NIL || names_include(columns, "*") ||
					  names_include(columns, table->name);
	ListCell *cell;

	foreach(cell, touches)
	{
		const Touch *found = lfirst(cell);
		int kind = found->kind == TOUCH_ADDS && found->table != table ? TOUCH_CHANGES
																	  : found->kind;

		if ((kind & kinds) != 0 &&
			(any_column || found->column == NULL ||
			 names_include(columns, found->column)) &&
			model_are_related(found->table, table))
			return true;
	}
	return false;
}

/* Whether the current statement may need something that the earlier ones make */
static bool
uses_definitions(const GroupEffects *effects)
{
	ListCell *cell;

	foreach(cell, effects->defined)
	{
		if (tokens_mentions(effects->current->tokens, lfirst(cell)))
			return true;
	}
	return false;
}

/* Whether a column could be added before all of the statements, where others see it */
bool
group_effects_allow_column(const GroupEffects *effects, const ModelRelation *table,
						   const char *column)
{
	return !effects->is_block && !effects->has_barrier && !effects->reads_columns &&
		   !effects->changes_meanings && !uses_definitions(effects) &&
		   !is_touched(effects->touches, TOUCH_CHANGES, table,
					   list_make1((char *) column));
}

/* For a new column that stays where it is; those after it must too, for their order. */
void
group_effects_fix_column(GroupEffects *effects, ModelRelation *table, const char *column)
{
	changes(effects, table, column);
	effects->reads_columns = true;
}

/* "origin" is the statement that the job is of. */
static bool
has_expressions(const Job *job, const Node *origin)
{
	const IndexStmt *index = (const IndexStmt *) origin;
	ListCell *cell;

	if (!IsA(origin, IndexStmt))
		return job->kind == CONSTRAINT_CHECK || job->kind == '\0';
	foreach(cell, index->indexParams)
	{
		if (lfirst_node(IndexElem, cell)->expr != NULL)
			return true;
	}
	return index->whereClause != NULL;
}

/* Whether it builds indexes that no row can violate */
static bool
is_plain_index(const Job *job, const Node *origin)
{
	return IsA(origin, ReindexStmt) ||
		   (job->kind == '\0' && !has_expressions(job, origin));
}

/* Whether no value can be too large for an index */
static bool
has_short_columns(const Job *job)
{
	ListCell *cell;

	foreach(cell, job->columns)
	{
		const ModelColumn *column = model_column(job->table, lfirst(cell));

		if (column == NULL || get_typlen(column->type) <= 0)
			return false;
	}
	return true;
}

/* The columns that a foreign key refers to, or NIL if they are not known */
static List *
referenced_columns(const Job *job)
{
	const ModelCheck *key = model_constraint_of_kind(job->referenced, CONSTRAINT_PRIMARY);
	List *names = NIL;
	ListCell *cell;

	if (job->referenced_columns != NIL || job->kind != CONSTRAINT_FOREIGN || key == NULL)
		return job->referenced_columns;
	foreach(cell, key->key)
		names = lappend(names, (char *) ((ModelColumn *) lfirst(cell))->name);
	return names;
}

/*
 * Whether a bad row that the statements insert fails them as it would have failed the
 * job.  It does not if they can pass over that, or if the job's helper has another error.
 */
static bool
refuses_inserts_alike(const GroupEffects *effects, const Job *job)
{
	ListCell *cell;

	foreach(cell, effects->earlier)
	{
		if (tokens_mentions(lfirst(cell), "conflict") ||
			tokens_mentions(lfirst(cell), "exception"))
			return false;
	}
	return job->kind != CONSTRAINT_NOTNULL && job->kind != CONSTRAINT_PRIMARY;
}

/* The server builds no index on a table whose deferred checks have yet to run. */
static bool
leaves_checks_pending(const GroupEffects *effects, const Job *job)
{
	ListCell *cell;

	if (!is_touched(effects->touches, TOUCH_ROWS, job->table, NIL))
		return false;
	foreach(cell, reaction_references(effects->model, job->table))
	{
		if (((const Reference *) lfirst(cell))->is_deferred)
			return true;
	}
	return false;
}

/*
 * Whether the job would meet other rows before the statements than after them.  An index
 * that cannot fail need not care, but slows the changes down, so that counts only where
 * it cannot be built after them.
 */
static bool
meets_other_rows(const GroupEffects *effects, const Job *job)
{
	if (effects->is_block && leaves_checks_pending(effects, job))
		return true;
	if (job->referenced != NULL)
		return is_touched(effects->touches, TOUCH_ROWS, job->table, NIL) ||
			   is_touched(effects->touches, TOUCH_ROWS, job->referenced, NIL);
	if (!is_plain_index(job, effects->current->node))
		return is_touched(effects->touches,
						  effects->is_block && refuses_inserts_alike(effects, job)
							  ? TOUCH_UPDATES | TOUCH_DELETES
							  : TOUCH_ROWS,
						  job->table, job->columns);
	return !(effects->is_block && has_short_columns(job)) &&
		   is_touched(effects->touches, TOUCH_UPDATES | TOUCH_DELETES, job->table,
					  job->columns);
}

/* An earlier foreign key that lacks the job's index would fail, and must still. */
static bool
is_referred_to(const GroupEffects *effects, const Job *job)
{
	ListCell *cell;

	foreach(cell, effects->earlier)
	{
		if (group_effects_refer_to_key(job, lfirst(cell)))
			return true;
	}
	return false;
}

/* For a job of the current statement */
bool
group_effects_allow_before(const GroupEffects *effects, const Job *job)
{
	int of_both = job->referenced != NULL ? TOUCH_CHANGES | TOUCH_REFERENCES | TOUCH_HIDES
										  : TOUCH_CHANGES;

	if (effects->has_barrier ||
		(has_expressions(job, effects->current->node) &&
		 (effects->changes_meanings || uses_definitions(effects))))
		return false;
	return !is_touched(effects->touches, of_both, job->table, job->columns) &&
		   (job->referenced == NULL ||
			!is_touched(effects->touches, of_both | TOUCH_ADDS | TOUCH_KEYS,
						job->referenced, job->referenced_columns)) &&
		   !meets_other_rows(effects, job) && !is_referred_to(effects, job);
}

/* A job's parts are for the partitions that the catalog has before the statements. */
bool
group_effects_keep_partitions(const GroupEffects *effects, const Job *job)
{
	return job->table->kind != RELKIND_PARTITIONED_TABLE ||
		   !is_touched(effects->touches, TOUCH_PARTITIONS, job->table, NIL);
}

/* Whether the table's new columns must go before with the job */
bool
group_effects_add_column_for(const GroupEffects *effects, const Job *job)
{
	return is_touched(effects->touches, TOUCH_ADDS, job->table, job->columns);
}

/* Whether a statement may have a foreign key that needs the job's unique index */
bool
group_effects_refer_to_key(const Job *job, const TokenList *tokens)
{
	if (job->kind != CONSTRAINT_PRIMARY && job->kind != CONSTRAINT_UNIQUE)
		return false;
	for (int i = 0; i < tokens->length; i++)
	{
		int end = tokens_after_name(tokens, i + 1);

		if (!tokens_is(tokens, i, "references") ||
			!tokens_names(tokens, end - 1, job->table->name))
			continue;
		if (!tokens_is(tokens, end, "(") && job->kind == CONSTRAINT_PRIMARY)
			return true;
		for (int j = end + 1; j < tokens_after_group(tokens, end); j++)
		{
			if (job->columns != NIL && tokens_names(tokens, j, linitial(job->columns)))
				return true;
		}
	}
	return false;
}

/* Whether a statement sets a column NOT NULL that the job has yet to prove so */
bool
group_effects_rely_on_not_null(const Job *job, const TokenList *tokens)
{
	ListCell *cell;

	if (job->placement != PLACED_AFTER ||
		(job->kind != CONSTRAINT_PRIMARY && job->kind != CONSTRAINT_NOTNULL))
		return false;
	for (int i = 1; i < tokens->length; i++)
	{
		foreach(cell, tokens_is(tokens, i, "set") && tokens_is(tokens, i + 1, "not")
						  ? job->columns
						  : NIL)
		{
			if (tokens_names(tokens, i - 1, lfirst(cell)))
				return true;
		}
	}
	return false;
}

/* Whether the job's guards are its constraint itself, but for the proof of old rows */
static Waiting
if_guarded(const Job *job)
{
	return job->guards != NIL && job->builds == NIL && job->kind != CONSTRAINT_NOTNULL
			   ? WAITING_NEEDS_GUARDS
			   : WAITING_IS_UNSAFE;
}

/* Whether the later statement changes or needs what the job is made of, or makes */
static bool
needs_definition(const Job *job, const Node *origin, const StatementAnalysis *later)
{
	bool forbids_nulls =
		job->kind == CONSTRAINT_PRIMARY || job->kind == CONSTRAINT_NOTNULL;
	List *touches = list_concat_copy(later->touches, later->derivations);
	int of_both = job->referenced != NULL ? TOUCH_CHANGES | TOUCH_HIDES : TOUCH_CHANGES;

	return (later->changes_meanings && has_expressions(job, origin)) ||
		   (job->name != NULL && tokens_mentions(later->tokens, job->name)) ||
		   is_touched(touches, of_both | (forbids_nulls ? TOUCH_NULLS : 0), job->table,
					  job->columns) ||
		   (job->referenced != NULL &&
			is_touched(touches, of_both | TOUCH_KEYS, job->referenced,
					   job->referenced_columns)) ||
		   group_effects_refer_to_key(job, later->tokens) ||
		   (job->kind == CONSTRAINT_PRIMARY && tokens_mentions(later->tokens, "group") &&
			tokens_mentions(later->tokens, job->table->name));
}

/*
 * Whether the later statement could mend a row that the job should have failed on.  The
 * action of the job's own foreign key cannot, as it reaches only rows that are right.
 */
static bool
may_mend_rows(const Job *job, const StatementAnalysis *later)
{
	List *touches = NIL;
	ListCell *cell;

	foreach(cell, later->touches)
	{
		if (job->referenced == NULL ||
			((Touch *) lfirst(cell))->cascades_from != job->referenced)
			touches = lappend(touches, lfirst(cell));
	}
	return is_touched(touches, TOUCH_UPDATES | TOUCH_DELETES, job->table, job->columns) ||
		   (job->referenced != NULL &&
			is_touched(touches, TOUCH_INSERTS | TOUCH_UPDATES, job->referenced,
					   referenced_columns(job)));
}

/* "origin" is the statement that the job is of. */
Waiting
group_effects_allow_after(const Job *job, const Node *origin,
						  const StatementAnalysis *later)
{
	if (later->is_barrier || needs_definition(job, origin, later))
		return WAITING_IS_UNSAFE;
	if (is_plain_index(job, origin))
		return WAITING_IS_HARMLESS;
	if (may_mend_rows(job, later))
		return WAITING_IS_UNSAFE;
	if (job->referenced == NULL)
		return is_touched(later->touches, TOUCH_INSERTS, job->table, NIL)
				   ? if_guarded(job)
				   : WAITING_IS_HARMLESS;

	/* A partitioned table's key gets its triggers only when the job finishes. */
	if (is_touched(later->touches, TOUCH_REFERENCES, job->table, NIL) ||
		is_touched(later->touches, TOUCH_REFERENCES, job->referenced, NIL))
		return job->finish == NIL ? if_guarded(job) : WAITING_IS_UNSAFE;
	return is_touched(later->touches, TOUCH_ROWS, job->table, NIL) ||
				   is_touched(later->touches, TOUCH_ROWS, job->referenced, NIL)
			   ? if_guarded(job)
			   : WAITING_IS_HARMLESS;
}

/*
 * For a later statement that runs as it is written.  The server could give the job's name
 * to something that this leaves unnamed, if that name is one of its own making.
 */
Waiting
group_effects_allow_naming(const Job *job, const StatementAnalysis *later)
{
	bool is_alike = job->columns == NIL;
	ListCell *cell;

	foreach(cell, job->columns)
		is_alike |= tokens_mentions(later->tokens, lfirst(cell));
	if (job->name == NULL || (job->guards == NIL && job->builds == NIL) ||
		!is_touched(later->touches, TOUCH_NAMES, job->table, NIL))
		return WAITING_IS_HARMLESS;
	if (job->builds == NIL)
		return if_guarded(job);
	return is_alike && (IsA(later->node, IndexStmt) ||
						tokens_mentions(later->tokens, "unique"))
			   ? WAITING_IS_UNSAFE
			   : WAITING_IS_HARMLESS;
}
