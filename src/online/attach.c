/*
 * attach.c
 *	  Making a table ready to become a partition.
 *
 * Under its lock, the server scans the table for rows out of bounds, builds the parent's
 * indexes on it and validates the parent's foreign keys.  It also scans the default
 * partition.  It skips each of these that it finds done.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/htup_details.h"
#include "access/table.h"
#include "catalog/dependency.h"
#include "catalog/partition.h"
#include "catalog/pg_constraint.h"
#include "nodes/makefuncs.h"
#include "optimizer/optimizer.h"
#include "parser/parse_collate.h"
#include "parser/parse_expr.h"
#include "parser/parse_relation.h"
#include "parser/parse_utilcmd.h"
#include "partitioning/partbounds.h"
#include "utils/builtins.h"
#include "utils/fmgrprotos.h"
#include "utils/guc.h"
#include "utils/lsyscache.h"
#include "utils/partcache.h"
#include "utils/rel.h"
#include "utils/ruleutils.h"
#include "utils/syscache.h"

#include "analysis/bounds.h"
#include "analysis/load.h"
#include "analysis/text.h"
#include "online/attach.h"
#include "online/constraint.h"
#include "online/index.h"
#include "online/partition.h"
#include "syntax/parse.h"

/*
 * Whether the bounds can be worked out without running anything that a user has written
 */
static bool
is_literal(Relation parent, const PartitionBoundSpec *bound)
{
	PartitionKey key = RelationGetPartitionKey(parent);
	ListCell *cell;

	for (int i = 0; i < key->partnatts; i++)
	{
		if (key->parttypid[i] >= FirstNormalObjectId && !type_is_enum(key->parttypid[i]))
			return false;
	}
	foreach(cell, list_concat(list_concat_copy(bound->listdatums, bound->lowerdatums),
							  bound->upperdatums))
	{
		if (!IsA(lfirst(cell), A_Const) && !IsA(lfirst(cell), ColumnRef))
			return false;
	}
	return true;
}

/* The text of a condition does not show a collation that only the key has. */
static bool
has_own_collation(Relation parent)
{
	PartitionKey key = RelationGetPartitionKey(parent);

	for (int i = 0; i < key->partnatts; i++)
	{
		if (key->partcollation[i] != key->parttypcoll[i])
			return true;
	}
	return false;
}

/* With constants that read back the same under any settings */
static char *
print_condition(Relation parent, List *terms)
{
	int nest_level = NewGUCNestLevel();
	char *text;

	set_config_option("DateStyle", "ISO", PGC_USERSET, PGC_S_SESSION, GUC_ACTION_SAVE,
					  true, ERROR, false);
	set_config_option("extra_float_digits", "1", PGC_USERSET, PGC_S_SESSION,
					  GUC_ACTION_SAVE, true, ERROR, false);
	text = deparse_expression(
		(Node *) make_ands_explicit(terms),
		deparse_context_for(RelationGetRelationName(parent), RelationGetRelid(parent)),
		false, false);
	AtEOXact_GUC(true, nest_level);
	return text;
}

static List *
simplify(Node *condition)
{
	return make_ands_implicit(
		canonicalize_qual((Expr *) eval_const_expressions(NULL, condition), true));
}

/*
 * Whether the server will find the bounds implied by a check with this text.  It does not
 * always read back as the expression that it was printed from.
 */
static bool
is_convincing(Relation parent, const char *text, List *terms)
{
	ParseState *state = make_parsestate(NULL);
	Node *check = text_sole_expression(parse_one(psprintf("SELECT %s", text), NULL));

	if (check == NULL)
		return false;
	addNSItemToQuery(
		state,
		addRangeTableEntryForRelation(state, parent, AccessShareLock, NULL, false, true),
		false, true, true);
	check = transformExpr(state, check, EXPR_KIND_CHECK_CONSTRAINT);
	assign_expr_collations(state, check);
	return predicate_implied_by((List *) eval_const_expressions(NULL, (Node *) terms),
								simplify(check), true);
}

/* False if no check would spare the server its scan */
static bool
prove_bounds(Job *job, Relation parent, const PartitionBoundSpec *written,
			 const char *sql, bool is_default)
{
	ParseState *state = make_parsestate(NULL);
	PartitionBoundSpec *bound;
	List *terms;
	char *text;

	state->p_sourcetext = sql;
	bound = transformPartitionBound(state, parent, copyObjectImpl(written));
	if (job->is_due)
		check_new_partition_bound((char *) job->table->name, parent, bound, state);
	terms = get_qual_from_partbound(parent, bound);
	if (!is_default)
		terms = list_concat_copy(terms, RelationGetPartitionQual(parent));
	else if (terms != NIL)
		terms = get_proposed_default_constraint(terms);
	if (terms == NIL)
		return true;
	text = print_condition(parent, terms);
	constraint_prove(job, psprintf("%s_bounds", job->table->name), text);
	return is_convincing(parent, text, terms);
}

static bool
copy_index(Job *job, Oid relid)
{
	HeapTuple tuple =
		SearchSysCacheCopy1(CONSTROID, ObjectIdGetDatum(get_index_constraint(relid)));
	Form_pg_constraint key =
		HeapTupleIsValid(tuple) ? (Form_pg_constraint) GETSTRUCT(tuple) : NULL;
	Relation index = index_open(relid, AccessShareLock);
	IndexShape shape = {.is_unique = index->rd_index->indisunique,
						.definition = index_definition_of(relid)};

	shape.canonical = shape.definition;
	for (int i = 0; i < RelationGetNumberOfAttributes(index); i++)
		shape.columns =
			lappend(shape.columns,
					pstrdup(NameStr(TupleDescAttr(RelationGetDescr(index), i)->attname)));
	if (index->rd_index->indisexclusion)
		shape.definition = NULL;
	index_close(index, AccessShareLock);
	if (key != NULL)
	{
		shape.constraint_kind = key->contype;
		shape.timing = constraint_timing(key->condeferrable, key->condeferred);
	}
	if (shape.definition != NULL)
		index_for_attachment(job, &shape);
	return shape.definition != NULL;
}

static char *
print_constraint(Oid constraint)
{
	return TextDatumGetCString(
		DirectFunctionCall1(pg_get_constraintdef, ObjectIdGetDatum(constraint)));
}

static bool
has_reference(Oid relid, const char *definition)
{
	ListCell *cell;

	foreach(cell, load_constraints(relid))
	{
		Form_pg_constraint form =
			(Form_pg_constraint) GETSTRUCT((HeapTuple) lfirst(cell));

		if (form->contype == CONSTRAINT_FOREIGN &&
			strcmp(print_constraint(form->oid), definition) == 0)
			return true;
	}
	return false;
}

static bool
copy_reference(Job *job, Form_pg_constraint form)
{
	const ModelCheck *check = model_check(job->referenced, NameStr(form->conname));
	char *definition;
	List *columns = NIL;
	ListCell *cell;

	if (form->contype != CONSTRAINT_FOREIGN || !form->convalidated || check == NULL ||
		get_rel_relispartition(form->confrelid))
		return true;
	definition = print_constraint(form->oid);
	if (has_reference(job->table->relid, definition))
		return true;
	foreach(cell, check->key)
		columns = lappend(columns, (char *) ((ModelColumn *) lfirst(cell))->name);
	return get_rel_relkind(form->confrelid) != RELKIND_PARTITIONED_TABLE &&
		   constraint_on_partitions(job, check->name, definition, columns,
									&job->preparations);
}

static bool
copy_from_parent(Job *job, Relation parent)
{
	ListCell *cell;

	foreach(cell, RelationGetIndexList(parent))
	{
		const ModelRelation *index = model_find_oid(job->model, lfirst_oid(cell));

		if (index != NULL && model_holds(job->model, index) &&
			!copy_index(job, index->relid))
			return false;
	}
	foreach(cell, load_constraints(RelationGetRelid(parent)))
	{
		if (!copy_reference(job,
							(Form_pg_constraint) GETSTRUCT((HeapTuple) lfirst(cell))))
			return false;
	}
	return true;
}

/* A plan made ahead promises no form that may turn out not to exist. */
static bool
put_off(Job *job, const PartitionBoundSpec *bound)
{
	const ModelColumn *key = model_column(job->table, job->referenced->partition_column);

	if (bounds_defy_proof(job->referenced, bound) ||
		(bound->strategy == PARTITION_STRATEGY_HASH && key != NULL &&
		 OidIsValid(key->collation)))
		return false;
	job_add(
		&job->proofs, 0,
		"-- parts that make the table ready, worked out when the statement is reached");
	return true;
}

/*
 * The job's table is the new partition or, with is_default, the default one.  False if
 * there is no online form.
 */
bool
attach_prepare(Job *job, const PartitionBoundSpec *bound, const char *sql,
			   bool is_default)
{
	Oid relid = job->referenced->relid;
	bool has_form;
	Relation parent;

	if (!OidIsValid(relid))
		return !job->is_due && put_off(job, bound);
	if (get_rel_relkind(relid) != RELKIND_PARTITIONED_TABLE ||
		(!is_default && job->is_due && get_rel_relispartition(job->table->relid)))
		return false;
	if (!partition_may_open(job, relid) ||
		(bound->is_default && job->referenced->is_repartitioned))
		return put_off(job, bound);

	parent = table_open(relid, AccessShareLock);
	has_form = !has_own_collation(parent);
	if (has_form && !job->is_due && !is_literal(parent, bound))
		has_form = put_off(job, bound);
	else if (has_form)
		has_form = prove_bounds(job, parent, bound, sql, is_default) &&
				   (is_default || copy_from_parent(job, parent));
	table_close(parent, AccessShareLock);
	return has_form;
}
