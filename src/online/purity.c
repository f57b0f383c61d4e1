/*
 * purity.c
 *	  Whether code that a batch runs gives the same in each range as in one statement.
 *
 * It does if it changes nothing, and reads no table that the batch changes.  We follow
 * views, operators, functions and the checks of domains, and evaluate nothing.  A
 *function in C cannot be read, and is believed only if it is known to run no query.  A
 *name that we cannot find is passed over: it is pending, and the batch is judged again
 *from the catalog when it is due.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/htup_details.h"
#include "access/table.h"
#include "catalog/namespace.h"
#include "catalog/pg_cast.h"
#include "catalog/pg_class.h"
#include "catalog/pg_proc.h"
#include "catalog/pg_type.h"
#include "commands/defrem.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "utils/guc.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"

#include "analysis/function.h"
#include "analysis/hidden.h"
#include "analysis/implicit.h"
#include "analysis/load.h"
#include "analysis/names.h"
#include "analysis/scan.h"
#include "online/body.h"
#include "online/purity.h"

#define ANY_ARGUMENTS (-1)

/*
 * The starts of the names of volatile functions in C that neither read nor write a table
 */
static const char *const self_contained[] = {
	"array_sample",	   "array_shuffle", "clock_timestamp",
	"gen_random_",	   "gen_salt",		"nextval",
	"pg_notify",	   "pg_sleep",		"pgp_pub_encrypt",
	"pgp_sym_encrypt", "random",		"timeofday",
	"uuid_generate_",  "uuidv",			NULL};

/* Likewise of triggers in C, which set no column but the one in their first argument */
static const char *const simple_triggers[] = {"insert_username", "moddatetime",
											  "suppress_redundant_updates_trigger",
											  "tsvector_update_trigger", NULL};

static bool check_raw(Node *node, void *context);
static bool check_stored(Node *node, void *context);
static bool check_function(Oid function, void *context);
static bool check_call(Inquiry *inquiry, List *name, int arguments);

static bool
starts_with_any(const char *name, const char *const *starts)
{
	for (; *starts != NULL; starts++)
	{
		if (strncmp(name, *starts, strlen(*starts)) == 0)
			return true;
	}
	return false;
}

/* The blame goes to the outermost function, which is the one that the author knows. */
static bool
find(Inquiry *inquiry, const char *kind, const char *name, const char *deed)
{
	inquiry->deed = deed;
	inquiry->culprit = inquiry->open != NIL ? linitial(inquiry->open) : name;
	inquiry->culprit_kind = inquiry->open != NIL ? "Function" : kind;
	return true;
}

static bool
suspect(Inquiry *inquiry, const char *kind, const char *name, const char *deed)
{
	return !inquiry->is_immutable && !names_include(inquiry->trusted, name) &&
		   find(inquiry, kind, name, deed);
}

/* For a name that may be anything, such as a variable's that is also a closed schema's */
static Oid
find_type(List *name)
{
	if (list_length(name) == 1)
		return TypenameGetTypid(strVal(linitial(name)));
	return GetSysCacheOid2(
		TYPENAMENSP, Anum_pg_type_oid, CStringGetDatum(strVal(llast(name))),
		ObjectIdGetDatum(get_namespace_oid(strVal(linitial(name)), true)));
}

/* NOLINTBEGIN(misc-no-recursion): the stack depth is checked */
static bool
check_once(Inquiry *inquiry, Node *node, bool is_raw)
{
	bool was_once = inquiry->is_once;
	bool found;

	inquiry->is_once = true;
	found = is_raw ? raw_expression_tree_walker(node, check_raw, inquiry)
				   : check_stored(node, inquiry);
	inquiry->is_once = was_once;
	return found;
}

/* A check may call a function that takes its own domain, so none is entered twice. */
static bool
check_domains(Inquiry *inquiry, Node *checks)
{
	ListCell *cell;

	foreach(cell, (List *) checks)
	{
		if (list_member(inquiry->checks, lfirst(cell)))
			continue;
		inquiry->checks = lappend(inquiry->checks, lfirst(cell));
		if (check_stored(lfirst(cell), inquiry))
			return true;
		inquiry->checks = list_delete_last(inquiry->checks);
	}
	return false;
}

static bool
check_view(Inquiry *inquiry, const ModelRelation *view)
{
	const char *outer = inquiry->view;
	bool found;

	inquiry->view = outer != NULL ? outer : view->name;
	found = view->query != NULL
				? check_once(inquiry, view->query, true)
				: check_once(inquiry, load_view_query(view->relid), false);
	inquiry->view = outer;
	return found;
}

/* The relation may be NULL. */
static bool
check_relation(Inquiry *inquiry, const ModelRelation *relation)
{
	ListCell *cell;

	CHECK_FOR_INTERRUPTS();
	check_stack_depth();
	if (relation == NULL)
		return false;
	foreach(cell, inquiry->changed)
	{
		if (!model_are_related(relation, lfirst(cell)))
			continue;
		inquiry->read = lfirst(cell);
		return find(
			inquiry, NULL, NULL,
			psprintf(
				"reads \"%s\" too, so each range would see what the earlier ones did",
				inquiry->view != NULL && inquiry->open == NIL ? inquiry->view
															  : relation->name));
	}
	if (check_domains(inquiry, implicit_checks(get_rel_type_id(relation->relid))))
		return true;
	if (relation->kind == RELKIND_VIEW)
		return check_view(inquiry, relation);
	if (relation->kind == RELKIND_FOREIGN_TABLE)
		return suspect(inquiry, "Table", relation->name,
					   "may reach any rows through a foreign server");
	return hidden_from_role(inquiry->model, relation) &&
		   suspect(inquiry, "Table", relation->name,
				   "is subject to row security, whose policies may read any rows");
}

static bool
check_functions(Inquiry *inquiry, List *functions)
{
	ListCell *cell;

	foreach(cell, functions)
	{
		if (check_function(lfirst_oid(cell), inquiry))
			return true;
	}
	return false;
}

/* "t.f" may mean f(t). */
static bool
check_field(Inquiry *inquiry, Node *field)
{
	FuncCandidateList next =
		IsA(field, String)
			? FuncnameGetCandidates(list_make1(field), 1, NIL, true, true, false, true)
			: NULL;

	for (; next != NULL; next = next->next)
	{
		if (type_is_rowtype(next->args[0]) && check_function(next->oid, inquiry))
			return true;
	}
	return false;
}

static bool
check_text(Inquiry *inquiry, const char *name, const char *text)
{
	Body body = body_read(text);
	ListCell *cell;

	if (body.may_write && suspect(inquiry, "Function", name, "may change rows"))
		return true;
	if (inquiry->is_trigger && list_length(inquiry->open) == 1)
		inquiry->assigned = list_concat(inquiry->assigned, body.assigned);
	foreach(cell, body.relations)
	{
		if (check_relation(inquiry, model_find(inquiry->model,
											   makeRangeVarFromNameList(lfirst(cell)))))
			return true;
	}
	foreach(cell, body.functions)
	{
		if (check_call(inquiry, lfirst(cell), ANY_ARGUMENTS))
			return true;
	}
	foreach(cell, body.fields)
	{
		if (check_field(inquiry, lfirst(cell)))
			return true;
	}
	foreach(cell, body.operators)
	{
		if (check_functions(inquiry, implicit_functions_by_name(lfirst(cell))))
			return true;
	}
	foreach(cell, body.types)
	{
		if (check_domains(inquiry, implicit_checks(find_type(lfirst(cell)))))
			return true;
	}
	return false;
}

/* Its names are looked up as they will be when it runs. */
static void
follow_search_path(const CreateFunctionStmt *function)
{
	ListCell *cell;

	foreach(cell, function->options)
	{
		VariableSetStmt *set = (VariableSetStmt *) lfirst_node(DefElem, cell)->arg;

		if (set != NULL && IsA(set, VariableSetStmt) && set->kind == VAR_SET_VALUE &&
			pg_strcasecmp(set->name, "search_path") == 0)
			set_config_option("search_path", ExtractSetVariableArgs(set), PGC_USERSET,
							  PGC_S_SESSION, GUC_ACTION_SAVE, true, ERROR, false);
	}
}

static bool
check_body(Inquiry *inquiry, const char *name, const CreateFunctionStmt *function)
{
	DefElem *language = function_option(function, "language");
	DefElem *source = function_option(function, "as");
	ListCell *cell;

	foreach(cell, function->parameters)
	{
		if (check_raw(lfirst_node(FunctionParameter, cell)->defexpr, inquiry))
			return true;
	}
	if (function->sql_body != NULL)
		return check_raw(function->sql_body, inquiry);
	if (language == NULL || source == NULL ||
		(strcmp(defGetString(language), "sql") != 0 &&
		 strcmp(defGetString(language), "plpgsql") != 0))
		return suspect(inquiry, "Function", name, "is in a language that cannot be read");
	return check_text(inquiry, name, strVal(linitial((List *) source->arg)));
}

static bool
check_definition(Inquiry *inquiry, const CreateFunctionStmt *function)
{
	char *name = strVal(llast(function->funcname));
	DefElem *volatility = function_option(function, "volatility");
	bool was_immutable = inquiry->is_immutable;
	int nest_level;
	bool found;

	if (names_include(inquiry->trusted, name) || list_member(inquiry->entered, function))
		return false;
	nest_level = NewGUCNestLevel();
	follow_search_path(function);
	inquiry->entered = lappend(inquiry->entered, (void *) function);
	inquiry->open = lappend(inquiry->open, name);
	inquiry->is_immutable |=
		volatility != NULL && strcmp(defGetString(volatility), "immutable") == 0;
	found = check_body(inquiry, name, function);
	inquiry->is_immutable = was_immutable;
	inquiry->open = list_delete_last(inquiry->open);
	inquiry->entered = list_delete_last(inquiry->entered);
	AtEOXact_GUC(true, nest_level);
	return found;
}

static bool
check_compiled(Inquiry *inquiry, Oid function, const char *name)
{
	if (func_volatile(function) != PROVOLATILE_VOLATILE &&
		!function_hides_queries(function))
		return false;
	if (!starts_with_any(name, self_contained))
		return suspect(inquiry, "Function", name, "may read or change anything");
	return inquiry->is_once &&
		   suspect(inquiry, "Function", name,
				   "is volatile and in a subquery, which each range would evaluate anew");
}

static bool
check_function(Oid function, void *context)
{
	Inquiry *inquiry = context;
	const char *name = get_func_name(function);
	const CreateFunctionStmt *definition;
	ListCell *cell;

	CHECK_FOR_INTERRUPTS();
	check_stack_depth();
	if (name == NULL)
		return false;
	if (check_domains(inquiry, implicit_checks_of_call(function)))
		return true;
	if (get_func_prokind(function) == PROKIND_AGGREGATE)
		return check_functions(inquiry, implicit_functions_of_aggregate(function));
	if (!function_is_interpreted(function))
		return check_compiled(inquiry, function, name);

	/* One that is pending under this name may replace it, and is then what will run. */
	foreach(cell, function_pending(inquiry->model, name))
	{
		if (check_definition(inquiry, lfirst(cell)))
			return true;
	}
	if (function_pending(inquiry->model, name) != NIL)
		return false;
	definition = function_definition(function);
	return definition != NULL ? check_definition(inquiry, definition)
							  : suspect(inquiry, "Function", name, "cannot be read");
}

/* Every function that the name may mean has to pass. */
static bool
check_call(Inquiry *inquiry, List *name, int arguments)
{
	bool is_counted = arguments != ANY_ARGUMENTS;
	ListCell *cell;

	foreach(cell, function_pending(inquiry->model, strVal(llast(name))))
	{
		if (check_definition(inquiry, lfirst(cell)))
			return true;
	}
	for (FuncCandidateList next = FuncnameGetCandidates(name, arguments, NIL, is_counted,
														is_counted, false, true);
		 next != NULL; next = next->next)
	{
		if (check_function(next->oid, inquiry))
			return true;
	}
	return false;
}

static bool
check_raw(Node *node, void *context)
{
	Inquiry *inquiry = context;
	const FuncCall *call = (const FuncCall *) node;

	if (node == NULL || node == (const Node *) inquiry->target)
		return false;
	if (IsA(node, ReturnStmt))
		return check_raw(((ReturnStmt *) node)->returnval, inquiry);
	if (IsA(node, RangeVar))
		return check_relation(inquiry, model_find(inquiry->model, (RangeVar *) node));
	if (inquiry->open != NIL && scan_target_of(node) != NULL)
		return find(inquiry, NULL, NULL, "may change rows");
	if ((IsA(node, FuncCall) && check_call(inquiry, call->funcname,
										   call->agg_within_group || call->func_variadic
											   ? ANY_ARGUMENTS
											   : list_length(call->args))) ||
		check_functions(inquiry,
						implicit_functions_by_name(implicit_operator_name(node))) ||
		(IsA(node, TypeName) &&
		 check_domains(inquiry, implicit_checks_by_name((TypeName *) node))) ||
		(IsA(node, ColumnRef) && list_length(((ColumnRef *) node)->fields) > 1 &&
		 check_field(inquiry, llast(((ColumnRef *) node)->fields))))
		return true;
	if (IsA(node, RangeTableSample) && ((RangeTableSample *) node)->repeatable == NULL)
		return find(inquiry, NULL, NULL, "would take another sample for each range");
	if (inquiry->open == NIL && (IsA(node, SubLink) || IsA(node, RangeSubselect) ||
								 IsA(node, RangeFunction) || IsA(node, CommonTableExpr)))
		return check_once(inquiry, node, true);
	return raw_expression_tree_walker(node, check_raw, inquiry);
}

/* Before version 16, a view's query names the view itself, outside its FROM. */
static bool
check_stored(Node *node, void *context)
{
	Inquiry *inquiry = context;
	const RangeTblEntry *entry = (const RangeTblEntry *) node;

	if (node == NULL)
		return false;
	if (IsA(node, Query))
		return query_tree_walker((Query *) node, check_stored, inquiry,
								 QTW_EXAMINE_RTES_BEFORE | QTW_EXAMINE_SORTGROUP);
	if (IsA(node, SortGroupClause))
		return check_functions(
			inquiry, implicit_functions_of_operator(((SortGroupClause *) node)->sortop));
	if ((IsA(node, CoerceToDomain) || IsA(node, CoerceViaIO)) &&
		check_domains(inquiry, implicit_checks(exprType(node))))
		return true;
	if (IsA(node, RangeTblEntry))
		return entry->rtekind == RTE_RELATION && entry->inFromCl &&
			   check_relation(inquiry, model_find_oid(inquiry->model, entry->relid));
	return check_functions_in_node(node, check_function, inquiry) ||
		   expression_tree_walker(node, check_stored, inquiry);
}
/* NOLINTEND(misc-no-recursion) */

/* The text does not show where a cast is applied, so all that users have made count. */
static bool
check_casts(Inquiry *inquiry)
{
	Relation catalog = table_open(CastRelationId, AccessShareLock);
	SysScanDesc scan = systable_beginscan(catalog, InvalidOid, false, NULL, 0, NULL);
	bool found = false;
	HeapTuple tuple;

	while (!found && HeapTupleIsValid(tuple = systable_getnext(scan)))
	{
		Oid function = ((Form_pg_cast) GETSTRUCT(tuple))->castfunc;

		found = function_is_interpreted(function) && check_function(function, inquiry);
	}
	systable_endscan(scan);
	table_close(catalog, AccessShareLock);
	return found;
}

/* For a raw UPDATE or DELETE, which may read the row that it is changing */
bool
purity_check_statement(Inquiry *inquiry, Node *statement)
{
	inquiry->target = scan_target_of(statement);
	return check_raw(statement, inquiry) || check_casts(inquiry);
}

/* For an expression from the catalog */
bool
purity_check_stored(Inquiry *inquiry, Node *expression)
{
	return check_stored(expression, inquiry);
}

/* Also sets inquiry->assigned. */
bool
purity_check_trigger(Inquiry *inquiry, const Reaction *trigger)
{
	bool is_pending = !OidIsValid(trigger->function);
	const char *name = is_pending ? strVal(llast(trigger->function_name))
								  : get_func_name(trigger->function);

	if (is_pending ? check_raw(trigger->condition, inquiry)
				   : check_stored(trigger->condition, inquiry))
		return true;
	if (name != NULL && starts_with_any(name, simple_triggers) &&
		!function_is_interpreted(trigger->function) &&
		function_pending(inquiry->model, name) == NIL)
	{
		inquiry->assigned =
			trigger->argument != NULL ? list_make1((char *) trigger->argument) : NIL;
		return false;
	}
	inquiry->is_trigger = true;
	return is_pending ? check_call(inquiry, trigger->function_name, 0)
					  : check_function(trigger->function, inquiry);
}
