/*
 * constraint.c
 *	  Adding constraints so that the old rows are checked under no strong lock.
 */
#include "postgres.h"

#include "catalog/pg_class.h"
#include "catalog/pg_constraint.h"
#include "lib/stringinfo.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"

#include "analysis/blocking.h"
#include "online/constraint.h"
#include "online/derived.h"
#include "online/index.h"
#include "online/partition.h"

/* Returns the part that validates it. */
static Part *
add_and_validate(Job *job, const char *target, const char *name, const char *definition)
{
	const char *quoted = quote_identifier(name);

	job_add(&job->guards, PART_BRIEF, "ALTER TABLE %s ADD CONSTRAINT %s %s NOT VALID",
			target, quoted, definition)
		->undo =
		psprintf("ALTER TABLE IF EXISTS %s DROP CONSTRAINT IF EXISTS %s", target, quoted);
	return job_add(&job->proofs, 0, "ALTER TABLE %s VALIDATE CONSTRAINT %s", target,
				   quoted);
}

/* For one that stays.  Adds to "brief" what gives it its name. */
static void
add_proved(Job *job, const ModelRelation *table, const char *name, const char *definition,
		   List **brief)
{
	const char *alias = job_alias(job, table, name);
	const char *target = table == job->table ? job_target(job) : job_quote(table);

	add_and_validate(job, target, alias, definition);
	derived_follow_proof(job, table, alias);
	if (alias != name)
		job_add(brief, PART_BRIEF, "ALTER TABLE %s RENAME CONSTRAINT %s TO %s", target,
				quote_identifier(alias), quote_identifier(name));
}

/*
 * Proves a condition, so that the server need not look.  The helper goes at the point
 * that the job's finish has reached.  Returns the part that validates it.
 */
Part *
constraint_prove(Job *job, const char *stem, const char *condition)
{
	const char *name =
		job_reserve(job, names_choose_helper(job_naming(job, job->table), stem));

	job_add(&job->finish, PART_BRIEF, "ALTER TABLE %s DROP CONSTRAINT %s",
			job_target(job), quote_identifier(name));
	return add_and_validate(
		job, job_target(job), name,
		psprintf("CHECK (%s)%s", condition, job->recurses ? "" : " NO INHERIT"));
}

/* Of a row, IS NOT NULL would ask about each of its fields. */
static void
rule_out_nulls(Job *job, const char *name)
{
	const ModelColumn *column = model_column(job->table, name);
	bool is_scalar =
		column != NULL && OidIsValid(column->type) && !type_is_rowtype(column->type);
	const ModelCheck *unvalidated = blocking_unvalidated_not_null(job->table, name);
	Part *proof;

	/* No check would keep the server from validating that one. */
	if (unvalidated != NULL)
	{
		job_add(&job->proofs, 0, "ALTER TABLE %s VALIDATE CONSTRAINT %s", job_target(job),
				quote_identifier(unvalidated->name));
		return;
	}
	proof =
		constraint_prove(job, psprintf("%s_%s", job->table->name, name),
						 psprintf("%s %s", quote_identifier(name),
								  is_scalar ? "IS NOT NULL" : "IS DISTINCT FROM NULL"));
	proof->flags |= PART_FINDS_NULLS;
	proof->arguments = list_make2(pstrdup(name), pstrdup(job->table->name));
}

/* SET NOT NULL itself */
void
constraint_require(Job *job, const char *column)
{
	job_add(&job->finish, PART_BRIEF, "ALTER TABLE %s ALTER COLUMN %s SET NOT NULL",
			job_target(job), quote_identifier(column));
	rule_out_nulls(job, column);
}

const char *
constraint_timing(bool is_deferrable, bool is_deferred)
{
	return is_deferred	   ? " DEFERRABLE INITIALLY DEFERRED"
		   : is_deferrable ? " DEFERRABLE"
						   : "";
}

/* The position of its first keyword */
static int
after_name(const Clause *clause)
{
	return clause->constraint->conname != NULL
			   ? tokens_after_name(clause->tokens, clause->from + 1)
			   : clause->from;
}

static char *
key_list(const Clause *clause)
{
	List *columns = names_of_key(clause->constraint, clause->new_column);

	return job_quote_list(list_truncate(
		columns, list_length(columns) - list_length(clause->constraint->including)));
}

/* As a constraint of the table, and without its name */
static char *
definition_of(const Clause *clause)
{
	const TokenList *tokens = clause->tokens;
	int start = after_name(clause);
	int split = start + 1;

	if (clause->new_column == NULL || clause->constraint->contype == CONSTR_CHECK)
		return tokens_text(tokens, start, clause->to);
	if (clause->constraint->contype == CONSTR_FOREIGN)
		return psprintf("FOREIGN KEY (%s) %s", key_list(clause),
						tokens_text(tokens, start, clause->to));
	if (tokens_is(tokens, split, "key"))
		split++;
	else if (tokens_is(tokens, split, "nulls"))
		split = tokens_find(tokens, split, clause->to, "distinct") + 1;
	return psprintf("%s (%s) %s", tokens_text(tokens, start, split), key_list(clause),
					tokens_text(tokens, split, clause->to));
}

static char *
statement_of(const Job *job, const Clause *clause)
{
	return psprintf("ALTER TABLE %s ADD CONSTRAINT %s %s", job_target(job),
					quote_identifier(job->name), definition_of(clause));
}

static IndexShape
shape_of_key(const Job *job, const Clause *clause)
{
	const Constraint *key = clause->constraint;
	int with = tokens_find(clause->tokens, after_name(clause), clause->to, "with");
	IndexShape shape = {
		.is_unique = true,
		.constraint_kind = job->kind,
		.columns = names_of_key(key, clause->new_column),
		.timing = constraint_timing(clause->is_deferrable, clause->is_deferred)};
	StringInfoData text;

	initStringInfo(&text);
	appendStringInfo(&text, "(%s)", key_list(clause));
	if (key->including != NIL)
		appendStringInfo(
			&text, " INCLUDE (%s)",
			job_quote_list(list_copy_tail(shape.columns, list_length(key->keys))));
	if (key->nulls_not_distinct)
		appendStringInfoString(&text, " NULLS NOT DISTINCT");
	shape.canonical = psprintf("USING btree %s", text.data);
	if (key->options != NIL)
		appendStringInfo(&text, " %s",
						 tokens_text(clause->tokens, with,
									 tokens_after_group(clause->tokens, with + 1)));
	if (key->indexspace != NULL)
		appendStringInfo(&text, " TABLESPACE %s", quote_identifier(key->indexspace));
	shape.definition = text.data;
	return shape;
}

/* One of the partition's own on just these columns, or with the name, or NULL */
static const ModelCheck *
find_rival(const ModelRelation *table, const char *name, List *columns)
{
	ListCell *cell;
	ListCell *column;

	foreach(cell, table->checks)
	{
		const ModelCheck *check = lfirst(cell);
		bool is_alike = check->kind == CONSTRAINT_FOREIGN &&
						list_length(check->key) == list_length(columns);

		foreach(column, check->key)
			is_alike &= names_include(columns, ((ModelColumn *) lfirst(column))->name);
		if (!check->is_inherited && (is_alike || strcmp(check->name, name) == 0))
			return check;
	}
	return NULL;
}

/*
 * Gives each partition a valid foreign key for its parent to take over.  False if that
 * would not end as the server's own way does.
 */
bool
constraint_on_partitions(Job *job, const char *name, const char *definition,
						 List *columns, List **brief)
{
	List *tree = partition_tree(job);
	ListCell *cell;

	foreach(cell, tree)
	{
		const ModelRelation *table = lfirst(cell);

		if (table->kind == RELKIND_FOREIGN_TABLE ||
			find_rival(table, name, columns) != NULL)
			return false;
	}
	foreach(cell, tree)
	{
		if (((ModelRelation *) lfirst(cell))->kind == RELKIND_RELATION)
			add_proved(job, lfirst(cell), name, definition, brief);
	}
	return true;
}

/* Before version 18, a partitioned table's foreign key cannot be NOT VALID. */
static bool
add_partitioned_reference(Job *job, const Clause *clause)
{
	if (!job->recurses || job->referenced == NULL ||
		job->referenced->kind == RELKIND_PARTITIONED_TABLE ||
		!constraint_on_partitions(job, job->name, definition_of(clause), job->columns,
								  &job->finish))
		return false;
	job_add(&job->finish, PART_BRIEF, "%s", statement_of(job, clause));
	return true;
}

/*
 * False if it has no online form.  "unproved" is the columns that it makes NOT NULL, and
 * that may hold nulls.
 */
bool
constraint_for_clause(Job *job, const Clause *clause, List *unproved)
{
	const Constraint *constraint = clause->constraint;
	ListCell *cell;

	job->name = names_choose_constraint(job_naming(job, job->table), constraint,
										clause->new_column);

	/* The server would merge it with a child's, or refuse to. */
	foreach(cell, constraint->contype == CONSTR_CHECK
					  ? model_descendants(job->model, job->table)
					  : NIL)
		job->lacks_form |= model_check(lfirst(cell), job->name) != NULL;
	if (constraint->contype == CONSTR_FOREIGN &&
		job->table->kind == RELKIND_PARTITIONED_TABLE)
		return add_partitioned_reference(job, clause);
	if (constraint->contype == CONSTR_FOREIGN || constraint->contype == CONSTR_CHECK)
		add_proved(job, job->table, job_reserve(job, job->name), definition_of(clause),
				   &job->finish);
	else if (constraint->contype == CONSTR_NOTNULL || constraint->indexname != NULL)
	{
		job_add(&job->finish, PART_BRIEF, "ALTER TABLE %s ADD %s", job_target(job),
				tokens_text(clause->tokens, clause->from, clause->to));
		foreach(cell, unproved)
			rule_out_nulls(job, lfirst(cell));
	}
	else
	{
		IndexShape shape = shape_of_key(job, clause);

		foreach(cell, unproved)
			constraint_require(job, lfirst(cell));
		index_make(job, &shape, statement_of(job, clause));
	}
	return true;
}
