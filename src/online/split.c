/*
 * split.c
 *	  One statement taken apart: its jobs, and what is left of it.
 *
 * Lint's rules say what blocks.  The statement has an online form only if there is a job
 * for each thing that they find, since one that is left would hold the lock for all.
 */
#include "postgres.h"

#include "catalog/pg_class.h"
#include "catalog/pg_constraint.h"
#include "lib/stringinfo.h"
#include "utils/lsyscache.h"

#include "analysis/block.h"
#include "analysis/effect.h"
#include "analysis/load.h"
#include "analysis/retype.h"
#include "compat.h"
#include "lint/rules.h"
#include "online/attach.h"
#include "online/constraint.h"
#include "online/index.h"
#include "online/partition.h"
#include "online/split.h"
#include "rewrite/keys.h"
#include "run/run_state.h"

typedef struct Splitter
{
	GroupEffects *effects;
	Split *split;
	Terms terms;
	List *starts; /* each command's first token, and one past the end */
	List *originals; /* each command's text */
	bool lacks_form;
	bool is_large;
	bool wants_copy;
	bool rewrites; /* the plain statement would write the rows anew */
	const char *key_refusal; /* what a pending foreign key has against a rewrite */
} Splitter;

/* Nobody uses a table yet that this run has made. */
static bool
is_in_use(const ModelRelation *table)
{
	return table->populated && OidIsValid(table->relid) && !run_has_created(table->relid);
}

static void
weigh(Splitter *splitter, const ModelRelation *table)
{
	splitter->is_large |= load_is_as_large_as(table->relid, splitter->terms.least_blocks);
}

static Job *
new_job(Splitter *splitter, const Action *action, char kind, List *columns)
{
	Job *job = palloc(sizeof(Job));

	*job = (Job){.model = action->model,
				 .table = action->relation->table != NULL ? action->relation->table
														  : action->relation,
				 .recurses = action->recurses,
				 .is_due = splitter->effects->is_due,
				 .reserved = &splitter->effects->reserved,
				 .kind = kind,
				 .columns = columns};
	splitter->split->jobs = lappend(splitter->split->jobs, job);
	weigh(splitter, job->table);
	return job;
}

static Job *
schedule_job(const Splitter *splitter, Job *job)
{
	job->placement =
		group_effects_allow_before(splitter->effects, job) ? PLACED_BEFORE : PLACED_AFTER;
	job->needs_alias = job->placement == PLACED_BEFORE && splitter->effects->frees_names;
	return job;
}

static int
position_of(const Splitter *splitter, const Action *action)
{
	ListCell *cell;

	if (!IsA(splitter->split->node, AlterTableStmt))
		return 0;
	foreach(cell, ((AlterTableStmt *) splitter->split->node)->cmds)
	{
		if (lfirst(cell) == action->node)
			return foreach_current_index(cell);
	}
	elog(ERROR, "an action is not one of its statement's commands");
}

static Command *
command_of(const Splitter *splitter, const Action *action)
{
	return list_nth(splitter->split->commands, position_of(splitter, action));
}

static bool
is_attribute(const Constraint *constraint)
{
	return constraint->contype == CONSTR_ATTR_DEFERRABLE ||
		   constraint->contype == CONSTR_ATTR_NOT_DEFERRABLE ||
		   constraint->contype == CONSTR_ATTR_DEFERRED ||
		   constraint->contype == CONSTR_ATTR_IMMEDIATE;
}

/* Among a column's constraints, it ends where the next one or COLLATE starts. */
static Clause
find_clause(const Splitter *splitter, const Action *action, List *constraints,
			int position)
{
	const TokenList *tokens = splitter->split->tokens;
	const ColumnDef *column = action_new_column(action);
	const Constraint *constraint = list_nth(constraints, position);
	Clause clause = {tokens,
					 constraint,
					 tokens_at(tokens, constraint->location),
					 list_nth_int(splitter->starts, position_of(splitter, action) + 1) -
						 1,
					 column != NULL ? column->colname : NULL,
					 constraint->deferrable,
					 constraint->initdeferred};
	ListCell *cell;

	for_each_from(cell, constraints, position + 1)
	{
		const Constraint *next = lfirst(cell);

		if (!is_attribute(next))
		{
			clause.to = tokens_at(tokens, next->location);
			break;
		}
		clause.is_deferrable |= next->contype == CONSTR_ATTR_DEFERRABLE;
		clause.is_deferred |= next->contype == CONSTR_ATTR_DEFERRED;
	}
	if (column != NULL && column->collClause != NULL &&
		column->collClause->location > constraint->location)
		clause.to = Min(clause.to, tokens_at(tokens, column->collClause->location));
	return clause;
}

static void
take_clause(Splitter *splitter, const Action *action, const Clause *clause)
{
	const Constraint *constraint = clause->constraint;
	Job *job = new_job(splitter, action, action_constraint_kind(constraint),
					   constraint->contype == CONSTR_CHECK
						   ? names_mentioned(constraint->raw_expr)
						   : names_of_key(constraint, clause->new_column));
	ListCell *cell;

	if (constraint->pktable != NULL)
		job->referenced = model_find(action->model, constraint->pktable);
	foreach(cell, constraint->pk_attrs)
		job->referenced_columns = lappend(job->referenced_columns, strVal(lfirst(cell)));
	schedule_job(splitter, job);

	splitter->lacks_form |=
		constraint->contype == CONSTR_EXCLUSION ||
		!constraint_for_clause(job, clause, rules_unproved_columns(action, constraint));
}

/* The column's definition keeps all but those that block. */
static void
take_constraints(Splitter *splitter, const Action *action)
{
	const TokenList *tokens = splitter->split->tokens;
	List *constraints = action_constraints(action);
	int position = position_of(splitter, action);
	int next = list_nth_int(splitter->starts, position);
	int jobs = list_length(splitter->split->jobs);
	int keys = 0;
	StringInfoData rest;
	ListCell *cell;

	initStringInfo(&rest);
	foreach(cell, constraints)
	{
		const Constraint *constraint = lfirst(cell);
		Clause clause;

		if (!rules_constraint_blocks(action, constraint))
			continue;
		clause = find_clause(splitter, action, constraints, foreach_current_index(cell));
		take_clause(splitter, action, &clause);
		appendStringInfo(&rest, "%s%s%s", rest.len > 0 && next < clause.from ? " " : "",
						 tokens_text(tokens, next, clause.from),
						 constraint->contype == CONSTR_PRIMARY ? " NOT NULL" : "");
		next = clause.to;
		keys +=
			constraint->contype == CONSTR_PRIMARY || constraint->contype == CONSTR_UNIQUE;
	}
	position = list_nth_int(splitter->starts, position + 1) - 1;
	if (next < position)
		appendStringInfo(&rest, " %s", tokens_text(tokens, next, position));
	command_of(splitter, action)->sql =
		action_new_column(action) != NULL ? rest.data : NULL;

	/* The server would make one index for two keys that are alike. */
	splitter->lacks_form |= keys > 1 || list_length(splitter->split->jobs) == jobs;
}

static void
take_reindex(Splitter *splitter, const Action *action)
{
	const ReindexStmt *reindex = (const ReindexStmt *) action->node;
	Job *job = new_job(splitter, action, '\0', NIL);
	List *targets = list_make1(action->relation);
	ListCell *cell;

	job->placement = PLACED_AFTER;
	if (reindex->relation == NULL)
	{
		foreach(cell,
				action_tables(
					reindex->kind == REINDEX_OBJECT_SCHEMA ? reindex->name : NULL, false))
		{
			ModelRelation *table = model_find_oid(action->model, lfirst_oid(cell));

			if (table == NULL)
				continue;
			targets = lappend(targets, table);
			weigh(splitter, table);
		}
	}
	else if (action->relation->table == NULL)
		targets = partition_tree(job);
	splitter->lacks_form |=
		!index_for_reindex(job, splitter->split->tokens, reindex, targets);
}

static void
take_attachment(Splitter *splitter, const Action *action)
{
	const Node *node = splitter->split->node;
	const PartitionCmd *attach = IsA(node, AlterTableStmt)
									 ? (PartitionCmd *) linitial_node(
										   AlterTableCmd, ((AlterTableStmt *) node)->cmds)
										   ->def
									 : NULL;
	Job *job = new_job(splitter, action, CONSTRAINT_CHECK, NIL);

	job->referenced = action->partition_of;
	if (schedule_job(splitter, job)->placement == PLACED_AFTER)
		splitter->split->refusal =
			"The table cannot be made ready before the statements above it";
	else if (!splitter->lacks_form)
		splitter->lacks_form = !attach_prepare(
			job, attach != NULL ? attach->bound : ((const CreateStmt *) node)->partbound,
			splitter->split->tokens->sql,
			attach == NULL ||
				model_find(action->model, attach->name) != action->relation);
}

/* For an action that a rule with REMEDY_PARTS objects to */
static void
take_action(Splitter *splitter, const Action *action)
{
	const IndexStmt *index = (const IndexStmt *) action->node;
	const AlterTableCmd *set = action_command(action, AT_SetNotNull);

	if (action_constraints(action) != NIL)
	{
		take_constraints(splitter, action);
		return;
	}
	command_of(splitter, action)->sql = NULL;
	if (IsA(index, IndexStmt))
		index_for_statement(
			schedule_job(splitter, new_job(splitter, action,
										   index->unique ? CONSTRAINT_UNIQUE : '\0',
										   names_read_by(index))),
			splitter->split->tokens, index);
	else if (IsA(action->node, ReindexStmt))
		take_reindex(splitter, action);
	else if (set != NULL && model_column(action->relation, set->name) != NULL &&
			 (action->recurses || action->relation->kind != RELKIND_PARTITIONED_TABLE))
		constraint_require(
			schedule_job(splitter, new_job(splitter, action, CONSTRAINT_NOTNULL,
										   list_make1(set->name))),
			set->name);
	else
		splitter->lacks_form = true;
}

/* By itself it blocks nobody, so all that it needs is a commit before it. */
static bool
take_validation(Splitter *splitter, const Action *action)
{
	const AlterTableCmd *command = action_command(action, AT_ValidateConstraint);
	const ModelCheck *check =
		command != NULL ? model_check(action->relation, command->name) : NULL;
	Job *job;

	if (check == NULL || check->valid ||
		(!splitter->terms.follows_others && list_length(splitter->split->commands) == 1))
		return false;
	job = new_job(splitter, action, '\0', NIL);
	job->name = check->name;
	job->placement = PLACED_AFTER;
	job_add(&job->proofs, 0, "ALTER TABLE %s %s", job_target(job),
			command_of(splitter, action)->sql);
	command_of(splitter, action)->sql = NULL;
	return true;
}

/* A small table may have a large one that refers to it, and that is read too. */
static void
note_copy(Splitter *splitter, const Action *action)
{
	bool changes_type = action_command(action, AT_AlterColumnType) != NULL;
	ListCell *cell;

	splitter->wants_copy = true;
	splitter->rewrites |= !changes_type || retype_rewrites(action);
	foreach(cell, changes_type ? retype_referring_tables(action) : NIL)
		weigh(splitter, lfirst(cell));
}

static void
look_at(Splitter *splitter, const Action *action)
{
	const ModelRelation *relation = action->relation;
	bool wants_parts = false;

	if (!is_in_use(relation->table != NULL ? relation->table : relation) ||
		take_validation(splitter, action))
		return;

	/* The rule takes any check on the key for proof, and knows nothing of indexes. */
	if (action->partition_of != NULL)
	{
		take_attachment(splitter, action);
		return;
	}
	for (const Rule *rule = rules_table; rule->name != NULL; rule++)
	{
		if (rule->severity != SEVERITY_ERROR || rule->check(action) == NULL)
			continue;
		wants_parts |= rule->remedy == REMEDY_PARTS;
		if (rule->remedy == REMEDY_COPY)
			note_copy(splitter, action);
		splitter->lacks_form |= rule->remedy == REMEDY_NONE;
	}
	if (wants_parts && !splitter->lacks_form && !splitter->wants_copy)
		take_action(splitter, action);
}

static void
add_command(Splitter *splitter, int from, int to)
{
	Command *command = palloc0(sizeof(Command));

	command->sql = tokens_text(splitter->split->tokens, from, to);
	splitter->split->commands = lappend(splitter->split->commands, command);
	splitter->originals = lappend(splitter->originals, (char *) command->sql);
	splitter->starts = lappend_int(splitter->starts, from);
}

/* Only in ALTER TABLE's list of subcommands is a comma outside brackets one between them.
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

/* Its constraints could depend on a table or a name that the statements before it change.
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

/* A copy gets every index built, where a statement that keeps the rows builds only some.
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
	weigh(splitter, split->table);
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
	ListCell *statement;
	ListCell *cell;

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
	foreach(statement, block_statements(node))
	{
		foreach(cell, action_list(effects->model, lfirst(statement)))
		{
			if (terms.is_online)
				look_at(&splitter, lfirst(cell));
			effect_of_action(lfirst(cell));
		}
		effect_of_statement(effects->model, lfirst(statement));
	}
	conclude(&splitter);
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
