/*
 * implicit.c
 *	  Code that a statement runs without calling it by name.
 *
 * That is the checks of domains, and the functions behind operators, aggregates and
 *casts.  This file only finds them, for reach.c and online/purity.c to judge.  It passes
 *over the server's own types and operators, which run nobody's code.  It opens no user's
 *table.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/htup_details.h"
#include "access/nbtree.h"
#include "access/table.h"
#include "access/transam.h"
#include "catalog/namespace.h"
#include "catalog/pg_aggregate.h"
#include "catalog/pg_am.h"
#include "catalog/pg_amop.h"
#include "catalog/pg_cast.h"
#include "catalog/pg_constraint.h"
#include "catalog/pg_type.h"
#include "nodes/makefuncs.h"
#include "parser/parse_type.h"
#include "utils/builtins.h"
#include "utils/catcache.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"

#include "analysis/implicit.h"
#include "analysis/load.h"

static List *
add_type(List *types, Oid type)
{
	return type >= FirstNormalObjectId ? list_append_unique_oid(types, type) : types;
}

/* Adds the types that a value of this one is made of. */
static List *
add_parts(List *types, Form_pg_type type)
{
	ListCell *cell;

	types = add_type(add_type(types, type->typbasetype), type->typelem);
	if (type->typtype == TYPTYPE_RANGE)
		return add_type(types, get_range_subtype(type->oid));
	if (type->typtype == TYPTYPE_MULTIRANGE)
		return add_type(types, get_multirange_range(type->oid));
	if (type->typtype != TYPTYPE_COMPOSITE)
		return types;
	foreach(cell, load_catalog_rows(AttributeRelationId, AttributeRelidNumIndexId,
									Anum_pg_attribute_attrelid, type->typrelid))
		types = add_type(
			types, ((Form_pg_attribute) GETSTRUCT((HeapTuple) lfirst(cell)))->atttypid);
	return types;
}

static List *
add_checks(List *checks, Oid domain)
{
	ListCell *cell;

	foreach(cell, load_catalog_rows(ConstraintRelationId, ConstraintTypidIndexId,
									Anum_pg_constraint_contypid, domain))
	{
		bool isnull;
		Datum tree =
			SysCacheGetAttr(CONSTROID, lfirst(cell), Anum_pg_constraint_conbin, &isnull);

		if (!isnull)
			checks = lappend(checks, stringToNode(TextDatumGetCString(tree)));
	}
	return checks;
}

/* Adds a call, with no arguments, of each function that casts from or to one of the
 * types. */
static List *
add_casts(List *checks, List *types)
{
	Relation catalog = table_open(CastRelationId, AccessShareLock);
	SysScanDesc scan = systable_beginscan(catalog, InvalidOid, false, NULL, 0, NULL);
	HeapTuple tuple;

	while (HeapTupleIsValid(tuple = systable_getnext(scan)))
	{
		Form_pg_cast cast = (Form_pg_cast) GETSTRUCT(tuple);

		if (OidIsValid(cast->castfunc) && (list_member_oid(types, cast->castsource) ||
										   list_member_oid(types, cast->casttarget)))
			checks = lappend(checks,
							 makeFuncExpr(cast->castfunc, cast->casttarget, NIL,
										  InvalidOid, InvalidOid, COERCE_EXPLICIT_CAST));
	}
	systable_endscan(scan);
	table_close(catalog, AccessShareLock);
	return checks;
}

/* The list of types grows as this goes along it. */
static Node *
checks_of(List *types)
{
	List *checks = NIL;

	for (int i = 0; i < list_length(types); i++)
	{
		Oid type = list_nth_oid(types, i);
		HeapTuple tuple = SearchSysCacheCopy1(TYPEOID, ObjectIdGetDatum(type));

		if (!HeapTupleIsValid(tuple))
			continue;
		if (((Form_pg_type) GETSTRUCT(tuple))->typtype == TYPTYPE_DOMAIN)
			checks = add_checks(checks, type);
		types = add_parts(types, (Form_pg_type) GETSTRUCT(tuple));
	}
	return types != NIL ? (Node *) add_casts(checks, types) : NULL;
}

/*
 * What may be evaluated as a value of the type is made or cast, as a list of the
 * catalog's expressions.  The type may be InvalidOid.
 */
Node *
implicit_checks(Oid type)
{
	return checks_of(add_type(NIL, type));
}

/* Nothing for a type that does not exist yet */
Node *
implicit_checks_by_name(const TypeName *name)
{
	return implicit_checks(LookupTypeNameOid(NULL, name, true));
}

/* Those of a function's arguments and result */
Node *
implicit_checks_of_call(Oid function)
{
	Oid *arguments;
	int count;
	List *types;

	if (function < FirstNormalObjectId)
		return NULL;
	types = add_type(NIL, get_func_signature(function, &arguments, &count));
	for (int i = 0; i < count; i++)
		types = add_type(types, arguments[i]);
	return checks_of(types);
}

/* The name of the operator that a node of a raw parse tree has, or NIL */
List *
implicit_operator_name(const Node *raw)
{
	if (IsA(raw, A_Expr))
		return ((const A_Expr *) raw)->name;
	if (IsA(raw, SubLink))
		return ((const SubLink *) raw)->operName;
	return IsA(raw, SortBy) ? ((const SortBy *) raw)->useOp : NIL;
}

/* A sort by an operator calls the comparison function of its B-tree family instead. */
List *
implicit_functions_of_operator(Oid operator_id)
{
	List *functions;
	CatCList *members;

	if (operator_id < FirstNormalObjectId)
		return NIL;
	functions = list_make1_oid(get_opcode(operator_id));
	members = SearchSysCacheList1(AMOPOPID, ObjectIdGetDatum(operator_id));
	for (int i = 0; i < members->n_members; i++)
	{
		Form_pg_amop member = (Form_pg_amop) GETSTRUCT(&members->members[i]->tuple);

		if (member->amopmethod == BTREE_AM_OID)
			functions = lappend_oid(
				functions, get_opfamily_proc(member->amopfamily, member->amoplefttype,
											 member->amoprighttype, BTORDER_PROC));
	}
	ReleaseSysCacheList(members);
	return list_difference_oid(functions, list_make1_oid(InvalidOid));
}

/* The operands' types are not worked out, so every operator of the name counts. */
List *
implicit_functions_by_name(List *operator_name)
{
	List *functions = NIL;

	if (operator_name == NIL)
		return NIL;
	for (FuncCandidateList next = OpernameGetCandidates(operator_name, '\0', true);
		 next != NULL; next = next->next)
		functions = list_concat(functions, implicit_functions_of_operator(next->oid));
	return functions;
}

/* The catalog calls every aggregate immutable, whatever these are.  NIL if it is none. */
List *
implicit_functions_of_aggregate(Oid aggregate)
{
	HeapTuple tuple = SearchSysCacheCopy1(AGGFNOID, ObjectIdGetDatum(aggregate));
	Form_pg_aggregate form;

	if (!HeapTupleIsValid(tuple))
		return NIL;
	form = (Form_pg_aggregate) GETSTRUCT(tuple);
	return list_difference_oid(list_make5_oid(form->aggtransfn, form->aggfinalfn,
											  form->aggmtransfn, form->aggminvtransfn,
											  form->aggmfinalfn),
							   list_make1_oid(InvalidOid));
}
