/*
 * split.c
 *	  One statement taken apart: its jobs, and what is left of it.
 *
 * forms.c makes a job for each thing in it that blocks.  The statement has an online form
 * only if there is a job for all of them, since one that is left would hold the lock.
 */
#include "postgres.h"

#include "catalog/pg_class.h"
#include "catalog/pg_constraint.h"
#include "lib/stringinfo.h"
#include "utils/lsyscache.h"

#include "analysis/statement.h"
#include "online/split.h"
#include "rewrite/keys.h"

static void
add_command(Splitter *splitter, int from, int to)
{
	Command *command = palloc0(sizeof(Command));

	command->sql = tokens_text(splitter->split->tokens, from, to);
	splitter->split->commands = lappend(splitter->split->commands, command);
	splitter->originals = lappend(splitter->originals, (char *) command->sql);
	splitter->starts = lappend_int(splitter->starts, from);
}

/*
 * Only in ALTER TABLE's list of subcommands is a comma outside brackets one between them.
 */
static void
split_commands(Splitter *splitter)
{
	Split *split = splitter->split;
	const TokenList *tokens = split->tokens;
	const AlterTableStmt *alter = (const AlterTableStmt *) split->node;
	int from = 0;

	if (IsA(alter, AlterTableStmt))
	{
		split->table = model_find(splitter->effects->model, alter->relation);
		from = tokens_after_table(tokens, alter->relation->location);
		split->head = tokens_text(tokens, 0, from);
		for (int i = 1; i < list_length(alter->cmds); i++)
		{
			int comma = tokens_find(tokens, from, tokens->length, ",");

			add_command(splitter, from, comma);
			from = comma + 1;
		}
	}
	add_command(splitter, from, tokens->length);
	splitter->starts = lappend_int(splitter->starts, tokens->length + 1);
}

/*
 * Its constraints could depend on a table or a name that the statements before it change.
 */
static bool
can_move_column(const Splitter *splitter, const ColumnDef *column)
{
	const GroupEffects *effects = splitter->effects;
	ListCell *cell;

	foreach(cell, column->constraints)
	{
		const Constraint *constraint = lfirst(cell);
		Job reference = {.table = splitter->split->table,
						 .columns = list_make1(column->colname)};

		if (constraint->contype != CONSTR_FOREIGN)
			continue;
		reference.referenced = model_find(effects->model, constraint->pktable);
		if (effects->frees_names || !group_effects_allow_before(effects, &reference))
			return false;
	}
	return group_effects_allow_column(effects, splitter->split->table, column->colname);
}

static void
note_columns(const Splitter *splitter)
{
	Split *split = splitter->split;
	ListCell *cell;

	foreach(cell, split->table != NULL ? ((AlterTableStmt *) split->node)->cmds : NIL)
	{
		const AlterTableCmd *command = lfirst(cell);
		const ColumnDef *column =
			command->subtype == AT_AddColumn ? castNode(ColumnDef, command->def) : NULL;

		if (column == NULL)
			continue;
		if (model_column(split->table, column->colname) == NULL &&
			can_move_column(splitter, column))
			((Command *) list_nth(split->commands, foreach_current_index(cell)))
				->new_column = column->colname;
		else
			group_effects_fix_column(splitter->effects, split->table, column->colname);
	}
}

/*
 * Whether two unnamed constraints want the same name, and the server would number them in
 * an order of its own
 */
static bool
has_name_clash(const Splitter *splitter)
{
	const Split *split = splitter->split;
	Naming naming = {splitter->effects->model, split->table};
	List *plain = NIL;
	List *others = NIL;
	ListCell *cell;
	ListCell *inner;

	foreach(cell, split->table != NULL ? ((AlterTableStmt *) split->node)->cmds : NIL)
	{
		const AlterTableCmd *command = lfirst(cell);
		const ColumnDef *column =
			command->subtype == AT_AddColumn ? castNode(ColumnDef, command->def) : NULL;

		if (column == NULL && command->subtype != AT_AddConstraint)
			continue;
		foreach(inner, column != NULL ? column->constraints : list_make1(command->def))
		{
			const Constraint *constraint = lfirst(inner);
			char *name = names_choose_constraint(naming, constraint,
												 column != NULL ? column->colname : NULL);
			bool is_plain = column == NULL && !constraint->skip_validation;

			if (*name != '\0' && (names_include(others, name) ||
								  (!is_plain && names_include(plain, name))))
				return true;
			if (is_plain)
				plain = lappend(plain, name);
			else
				others = lappend(others, name);
		}
	}
	return false;
}

/* Whether a command that is left needs what a job makes, which now comes after it */
static bool
rest_needs_jobs(const Split *split)
{
	char *rest = split_remainder(split);
	const TokenList *tokens = rest != NULL ? tokens_read(rest) : NULL;
	ListCell *cell;

	foreach(cell, split->jobs)
	{
		const Job *job = lfirst(cell);

		if (job->placement == PLACED_AFTER &&
			group_effects_refer_to_key(job, split->tokens))
			return true;
		if (tokens != NULL && (group_effects_refer_to_key(job, tokens) ||
							   group_effects_rely_on_not_null(job, tokens)))
			return true;
	}
	foreach(cell, split->table != NULL ? ((AlterTableStmt *) split->node)->cmds : NIL)
	{
		AlterTableType type = lfirst_node(AlterTableCmd, cell)->subtype;

		if (((Command *) list_nth(split->commands, foreach_current_index(cell)))->sql !=
				NULL &&
			(type == AT_AddIdentity || type == AT_ReplicaIdentity ||
			 type == AT_ClusterOn || type == AT_AlterConstraint ||
			 type == AT_ValidateConstraint))
			return true;
	}
	return false;
}

/* Whether a name has a number because of something that may be gone by then */
static bool
has_doubtful_name(const Splitter *splitter)
{
	ListCell *cell;

	foreach(cell, splitter->effects->hides_drops ? splitter->split->jobs : NIL)
	{
		const char *name = ((Job *) lfirst(cell))->name;

		if (name != NULL && isdigit((unsigned char) name[strlen(name) - 1]) &&
			!tokens_mentions(splitter->split->tokens, name))
			return true;
	}
	return false;
}

/*
 * A copy gets every index built, where a statement that keeps the rows builds only some.
 */
static bool
refuse_invalid_index(const Splitter *splitter)
{
	Split *split = splitter->split;
	ListCell *cell;

	foreach(cell, splitter->rewrites ? NIL : split->table->indexes)
	{
		const ModelRelation *index = lfirst(cell);

		if (!index->is_invalid)
			continue;
		split->refusal = psprintf(
			"Index \"%s\" is invalid, and a copy of the table would have to build it.",
			index->name);
		split->hint =
			"Drop that index first, or rebuild it with REINDEX INDEX CONCURRENTLY.";
		return true;
	}
	return false;
}

static void
offer_rewrite(Splitter *splitter)
{
	Split *split = splitter->split;
	RewriteOffer *offer = palloc(sizeof(RewriteOffer));

	*offer = (RewriteOffer){split->table->relid, split->tokens->sql,
							(AlterTableStmt *) split->node,
							.refusal = splitter->key_refusal, .hint = KEYS_HINT};
	forms_weigh(splitter, split->table);
	if (!splitter->is_large && splitter->effects->is_due)
		return;
	if (splitter->is_large && refuse_invalid_index(splitter))
		return;
	split->is_handled = offer->refusal == NULL && rewrite_accepts(offer);
	if (!splitter->is_large)
		return;
	split->rewrite = split->is_handled ? offer : NULL;
	split->refusal = offer->refusal;
	split->hint = split->is_handled ? NULL : offer->hint;
}

static void
conclude(Splitter *splitter)
{
	Split *split = splitter->split;
	ListCell *cell;
	ListCell *original;

	foreach(cell, split->jobs)
		splitter->lacks_form |= ((Job *) lfirst(cell))->lacks_form;
	split->is_handled = split->jobs != NIL && !splitter->lacks_form &&
						!splitter->wants_copy && !rest_needs_jobs(split) &&
						!has_doubtful_name(splitter);
	if (split->is_handled && splitter->is_large)
		return;
	split->jobs = NIL;
	split->refusal = NULL;
	forboth(cell, split->commands, original, splitter->originals)
		((Command *) lfirst(cell))->sql = lfirst(original);
	if (splitter->wants_copy && split->table != NULL &&
		split->table->kind != RELKIND_COMPOSITE_TYPE)
		offer_rewrite(splitter);
}

/* Brings the model up to date with the statement, too. */
Split *
split_make(GroupEffects *effects, const TokenList *tokens, Node *node, Terms terms)
{
	Split *split = palloc0(sizeof(Split));
	Splitter splitter = {effects, split, terms};

	split->tokens = tokens;
	split->node = node;
	split_commands(&splitter);
	note_columns(&splitter);
	if (terms.is_online && IsA(node, AlterTableStmt) && split->table != NULL)
		splitter.key_refusal =
			keys_pending_refusal(effects->model, split->table, (AlterTableStmt *) node);

	/* Version 18's kinds of constraint that have no form yet */
	splitter.lacks_form =
		terms.is_online && IsA(node, AlterTableStmt) &&
		(tokens_has(tokens, "without", "overlaps") ||
		 tokens_has(tokens, "not", "enforced") || has_name_clash(&splitter));
	analysis_apply(effects->model, node,
				   &(Inspector){.action = terms.is_online ? forms_consider : NULL,
								.arg = &splitter});
	conclude(&splitter);
	Assert(split->jobs == NIL || (split->rewrite == NULL && !splitter.lacks_form));
	return split;
}

/* For a statement that has no jobs, and no effect on the model */
Split *
split_whole(const char *sql)
{
	Split *split = palloc0(sizeof(Split));
	Command *command = palloc0(sizeof(Command));

	command->sql = sql;
	split->commands = list_make1(command);
	return split;
}

/* For the one statement of a DO block: unless it has jobs, the block is what runs. */
void
split_keep_wrapper(Split *split, const char *sql)
{
	if (split->jobs != NIL)
		return;
	split->head = NULL;
	((Command *) linitial(split->commands))->sql = sql;
}

/* The statement without what has been taken out of it; NULL if that is all */
char *
split_remainder(const Split *split)
{
	const char *separator = split->head != NULL ? " " : "";
	bool has_any = false;
	StringInfoData sql;
	ListCell *cell;

	initStringInfo(&sql);
	appendStringInfoString(&sql, split->head != NULL ? split->head : "");
	foreach(cell, split->commands)
	{
		const Command *command = lfirst(cell);

		if (command->sql == NULL)
			continue;
		appendStringInfo(&sql, "%s%s", has_any ? ", " : separator, command->sql);
		has_any = true;
	}
	return has_any ? sql.data : NULL;
}
