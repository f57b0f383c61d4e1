/*
 * forms.c
 *	  The online form for each thing that blocks.
 *
 * The table at the end leads from a test of analysis/blocking.c to a function that takes
 * the blocking work out of its statement, as a job.  A job is a few lists of SQL, which
 * group.c puts in order; job.h says what each list is for.
 */
#include "postgres.h"

#include "catalog/pg_class.h"
#include "catalog/pg_constraint.h"
#include "lib/stringinfo.h"
#include "utils/builtins.h"

#include "analysis/blocking.h"
#include "analysis/retype.h"
#include "compat.h"
#include "online/attach.h"
#include "online/constraint.h"
#include "online/forms.h"
#include "online/index.h"
#include "online/partition.h"

typedef struct FormEntry
{
	BlockingTest test;
	NodeTag statement; /* the kind in which it is found */

	/* Adds jobs, or sets splitter->lacks_form.  NULL if the table is to be copied. */
	void (*take)(Splitter *splitter, const Action *action);
} FormEntry;

/* Nobody uses a table yet that this run has made. */
static bool
is_in_use(const Splitter *splitter, const ModelRelation *table)
{
	return table->populated && OidIsValid(table->relid) &&
		   !splitter->terms.tables->is_new(table->relid);
}

void
forms_weigh(Splitter *splitter, const ModelRelation *table)
{
	splitter->is_large |= splitter->terms.tables->is_as_large_as(
		table->relid, splitter->terms.least_blocks);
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
	forms_weigh(splitter, job->table);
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
	{
		int collate = tokens_at(tokens, column->collClause->location);

		clause.to = Min(clause.to, collate);
	}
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
		!constraint_for_clause(job, clause,
							   blocking_unproved_columns(action, constraint));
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

		if (!blocking_constraint(action, constraint))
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

	command_of(splitter, action)->sql = NULL;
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
			forms_weigh(splitter, table);
		}
	}
	else if (action->relation->table == NULL)
		targets = partition_tree(job);
	splitter->lacks_form |=
		!index_for_reindex(job, splitter->split->tokens, reindex, targets);
}

/*
 * An index moves by being built anew in the other tablespace.  That would make an invalid
 * one valid, and would move the partitions of a partitioned one, which the statement does
 * not.  The server has different errors for pg_global.
 */
static void
take_index_move(Splitter *splitter, const Action *action)
{
	const AlterTableCmd *move = action_command(action, AT_SetTableSpace);
	const ModelRelation *index = action->relation;
	Job *job;

	if (move == NULL || index->table == NULL || index->is_invalid || index->excludes ||
		index->table->kind == RELKIND_PARTITIONED_TABLE ||
		list_length(splitter->split->commands) > 1 ||
		strcmp(move->name, "pg_global") == 0)
	{
		splitter->lacks_form = true;
		return;
	}
	job = new_job(splitter, action, '\0', NIL);
	job->name = index->name;
	job->placement = PLACED_AFTER;
	job_add(&job->builds, 0, "REINDEX (TABLESPACE %s) INDEX CONCURRENTLY %s",
			quote_identifier(move->name), job_quote(index));
	command_of(splitter, action)->sql = NULL;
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

static void
take_index(Splitter *splitter, const Action *action)
{
	const IndexStmt *index = (const IndexStmt *) action->node;
	Job *job = new_job(splitter, action, index->unique ? CONSTRAINT_UNIQUE : '\0',
					   names_read_by(index));

	command_of(splitter, action)->sql = NULL;
	index_for_statement(schedule_job(splitter, job), splitter->split->tokens, index);
}

static void
take_not_null(Splitter *splitter, const Action *action)
{
	const AlterTableCmd *set = action_command(action, AT_SetNotNull);

	if (set == NULL)
		take_constraints(splitter, action);
	else if (model_column(action->relation, set->name) == NULL ||
			 (!action->recurses && action->relation->kind == RELKIND_PARTITIONED_TABLE))
		splitter->lacks_form = true;
	else
	{
		Job *job = new_job(splitter, action, CONSTRAINT_NOTNULL, list_make1(set->name));

		command_of(splitter, action)->sql = NULL;
		constraint_require(schedule_job(splitter, job), set->name);
	}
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
		forms_weigh(splitter, lfirst(cell));
}

/* If several tests fire for one action, their entries must do the same. */
static const FormEntry forms[] = {
	{blocking_create_index, T_IndexStmt, take_index},
	{blocking_reindex, T_ReindexStmt, take_reindex},
	{blocking_unique, T_AlterTableStmt, take_constraints},
	{blocking_foreign_key, T_AlterTableStmt, take_constraints},
	{blocking_check, T_AlterTableStmt, take_constraints},
	{blocking_not_null, T_AlterTableStmt, take_not_null},
	{blocking_storage, T_AlterTableStmt, take_index_move},
	{blocking_type_change, T_AlterTableStmt, NULL},
	{blocking_volatile_default, T_AlterTableStmt, NULL},
	{blocking_generated, T_AlterTableStmt, NULL},
	{blocking_serial, T_AlterTableStmt, NULL},
	{blocking_domain, T_AlterTableStmt, NULL}};

static const FormEntry *
find_form(BlockingTest test)
{
	for (int i = 0; i < (int) lengthof(forms); i++)
	{
		if (forms[i].test == test)
			return &forms[i];
	}
	return NULL;
}

/* By the kind of statement alone */
bool
forms_may_apply(const Node *statement)
{
	for (int i = 0; i < (int) lengthof(forms); i++)
	{
		if (forms[i].statement == nodeTag(statement))
			return true;
	}
	return IsA(statement, CreateStmt) &&
		   ((const CreateStmt *) statement)->partbound != NULL;
}

/* Is shown each action of the statement, as an Inspector is. */
void
forms_consider(void *arg, Action *action)
{
	Splitter *splitter = arg;
	const ModelRelation *relation = action->relation;
	const FormEntry *chosen = NULL;

	if (!is_in_use(splitter, relation->table != NULL ? relation->table : relation) ||
		take_validation(splitter, action))
		return;

	/* The test takes any check on the key for proof, where the form makes sure. */
	if (action->partition_of != NULL)
	{
		take_attachment(splitter, action);
		return;
	}
	for (const BlockingTest *test = blocking_tests; *test != NULL; test++)
	{
		const FormEntry *form;

		if ((*test)(action) == NULL)
			continue;
		form = find_form(*test);
		if (form == NULL)
			splitter->lacks_form = true;
		else if (form->take == NULL)
			note_copy(splitter, action);
		else
			chosen = form;
	}
	if (chosen != NULL && !splitter->lacks_form && !splitter->wants_copy)
		chosen->take(splitter, action);
}
