/*
 * function.c
 *	  What a call does, told without making it.
 *
 * The planner replaces a call of a simple SQL function by its body, so the body
 * decides whether it is volatile, whatever was declared.  To ask the planner
 * would run code.  A call is matched by its name and number of arguments.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/transam.h"
#include "catalog/namespace.h"
#include "catalog/pg_language.h"
#include "catalog/pg_proc.h"
#include "commands/defrem.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"

#include "analysis/function.h"
#include "analysis/text.h"
#include "syntax/parse.h"

typedef struct Search
{
	const Model *model;
	List *open; /* the OIDs of the functions whose bodies we are in */
} Search;

/* What keeps a body from being inlined */
typedef struct Body
{
	bool must_be_strict;
	List *used; /* the references to parameters */
} Body;

static bool find_volatile(Node *node, void *context);

/* The OIDs of the existing functions that it may mean */
static List *
candidates(const FuncCall *call)
{
	List *oids = NIL;

	for (FuncCandidateList next = FuncnameGetCandidates(
			 call->funcname, list_length(call->args), NIL, true, true, false, true);
		 next != NULL; next = next->next)
	{
		if (OidIsValid(next->oid))
			oids = lappend_oid(oids, next->oid);
	}
	return oids;
}

static bool
any_candidate(const FuncCall *call, bool (*test)(Oid))
{
	ListCell *cell;

	foreach(cell, candidates(call))
	{
		if (test(lfirst_oid(cell)))
			return true;
	}
	return false;
}

static Oid
language_of(Oid function)
{
	HeapTuple tuple = SearchSysCacheCopy1(PROCOID, ObjectIdGetDatum(function));

	return HeapTupleIsValid(tuple) ? ((Form_pg_proc) GETSTRUCT(tuple))->prolang
								   : InvalidOid;
}

static bool
aggregates(Oid function)
{
	return get_func_prokind(function) == PROKIND_AGGREGATE;
}

/* Whether it is a user's, and not in C */
bool
function_is_interpreted(Oid function)
{
	return function >= FirstNormalObjectId && language_of(function) != ClanguageId &&
		   language_of(function) != INTERNALlanguageId;
}

/*
 * Whether a function in C may run a query, as tablefunc's crosstab() does though it is
 * stable.  We know which of the server's do.  Any other may, unless it is immutable or is
 * one of unaccent's and pg_trgm's, which are stable for a dictionary or a setting.
 */
bool
function_hides_queries(Oid function)
{
	static const char *const harmless[] = {"unaccent",
										   "similarity_op",
										   "word_similarity_op",
										   "word_similarity_commutator_op",
										   "strict_word_similarity_op",
										   "strict_word_similarity_commutator_op"};
	const char *name = get_func_name(function);

	if (name == NULL)
		return true;
	if (function < FirstNormalObjectId)
		return strstr(name, "_to_xml") != NULL || strcmp(name, "ts_stat") == 0 ||
			   function == F_TS_REWRITE_TSQUERY_TEXT;
	for (size_t i = 0; i < lengthof(harmless); i++)
	{
		if (strcmp(name, harmless[i]) == 0)
			return false;
	}
	return func_volatile(function) != PROVOLATILE_IMMUTABLE;
}

bool
function_is_aggregate(const FuncCall *call)
{
	return call->over != NULL || any_candidate(call, aggregates);
}

static bool
is_strict_node(const Node *node)
{
	if (IsA(node, FuncCall))
		return any_candidate((const FuncCall *) node, func_strict);
	if (IsA(node, A_Expr))
		return ((const A_Expr *) node)->kind == AEXPR_OP;
	return IsA(node, A_Const) || IsA(node, TypeCast) || IsA(node, TypeName) ||
		   IsA(node, ColumnRef) || IsA(node, ParamRef) || IsA(node, List);
}

static bool
find_obstacle(Node *node, void *context)
{
	Body *body = context;

	if (node == NULL)
		return false;
	if (IsA(node, ColumnRef) || IsA(node, ParamRef))
		body->used = list_append_unique(body->used, node);
	if (IsA(node, SubLink) || (body->must_be_strict && !is_strict_node(node)))
		return true;
	if (IsA(node, FuncCall) && (function_is_aggregate((FuncCall *) node) ||
								any_candidate((FuncCall *) node, get_func_retset)))
		return true;
	return raw_expression_tree_walker(node, find_obstacle, context);
}

/* Such as "language" or "volatility"; NULL if it is not given */
DefElem *
function_option(const CreateFunctionStmt *function, const char *name)
{
	ListCell *cell;

	foreach(cell, function->options)
	{
		if (strcmp(lfirst_node(DefElem, cell)->defname, name) == 0)
			return lfirst(cell);
	}
	return NULL;
}

static bool
is_set(const CreateFunctionStmt *function, const char *name)
{
	DefElem *option = function_option(function, name);

	return option != NULL && boolVal(option->arg);
}

/* NULL unless it is one statement of SQL */
static Node *
body_statement(const CreateFunctionStmt *function)
{
	DefElem *language = function_option(function, "language");
	DefElem *source = function_option(function, "as");
	Node *body = function->sql_body;

	while (body != NULL && IsA(body, List))
		body = list_length((List *) body) == 1 ? linitial((List *) body) : NULL;
	if (source == NULL || language == NULL || strcmp(defGetString(language), "sql") != 0)
		return body;
	return parse_one(strVal(linitial((List *) source->arg)), NULL);
}

/* What the planner would put in the place of a call, or NULL */
static Node *
inlined_body(const CreateFunctionStmt *function)
{
	Node *expression = text_sole_expression(body_statement(function));
	Body body = {is_set(function, "strict"), NIL};

	if (expression == NULL || is_set(function, "security") ||
		function_option(function, "set") != NULL ||
		(function->returnType != NULL && function->returnType->setof) ||
		find_obstacle(expression, &body) ||
		(body.must_be_strict &&
		 list_length(body.used) < list_length(function->parameters)))
		return NULL;
	return expression;
}

/* Of one in the catalog; NULL if it does not read back */
const CreateFunctionStmt *
function_definition(Oid function)
{
	Datum sql = DirectFunctionCall1(pg_get_functiondef, ObjectIdGetDatum(function));
	Node *definition = parse_one(TextDatumGetCString(sql), NULL);

	return castNode(CreateFunctionStmt, definition);
}

/* The definitions that pending statements give a name, in any schema */
List *
function_pending(const Model *model, const char *name)
{
	List *found = NIL;
	ListCell *cell;

	foreach(cell, model->functions)
	{
		if (strcmp(strVal(llast(lfirst_node(CreateFunctionStmt, cell)->funcname)),
				   name) == 0)
			found = lappend(found, lfirst(cell));
	}
	return found;
}

/* NOLINTBEGIN(misc-no-recursion): the stack depth is checked */
static bool
definition_is_volatile(Search *search, const CreateFunctionStmt *function)
{
	DefElem *volatility = function_option(function, "volatility");
	Node *body;

	if (volatility != NULL && strcmp(defGetString(volatility), "volatile") != 0)
		return false;
	body = inlined_body(function);
	return body == NULL || find_volatile(body, search);
}

static bool
existing_is_volatile(const Search *search, Oid function)
{
	Search inner = {search->model, lappend_oid(list_copy(search->open), function)};
	const CreateFunctionStmt *definition;

	CHECK_FOR_INTERRUPTS();
	check_stack_depth();
	if (func_volatile(function) != PROVOLATILE_VOLATILE)
		return false;
	if (language_of(function) != SQLlanguageId || list_member_oid(search->open, function))
		return true;
	definition = function_definition(function);
	return definition == NULL || definition_is_volatile(&inner, definition);
}

/* One that we cannot find, as from a pending extension, has the default volatility. */
static bool
call_is_volatile(const Search *search, const FuncCall *call)
{
	const bool *declared = model_declared(search->model, OBJECT_FUNCTION, call->funcname);
	List *oids;
	ListCell *cell;

	if (declared != NULL)
		return *declared;
	oids = candidates(call);
	foreach(cell, oids)
	{
		if (existing_is_volatile(search, lfirst_oid(cell)))
			return true;
	}
	return oids == NIL;
}

static bool
find_volatile(Node *node, void *context)
{
	if (node == NULL)
		return false;
	return (IsA(node, FuncCall) && call_is_volatile(context, (FuncCall *) node)) ||
		   raw_expression_tree_walker(node, find_volatile, context);
}
/* NOLINTEND(misc-no-recursion) */

bool
function_is_volatile(const Model *model, const CreateFunctionStmt *function)
{
	return definition_is_volatile(&(Search){model, NIL}, function);
}

/* Whether an expression calls a function that stays volatile */
bool
function_any_volatile(const Model *model, Node *raw)
{
	return find_volatile(raw, &(Search){model, NIL});
}

/* Whether a pending function may hold a query */
bool
function_may_read(const CreateFunctionStmt *function)
{
	DefElem *volatility = function_option(function, "volatility");

	return (volatility == NULL || strcmp(defGetString(volatility), "immutable") != 0) &&
		   inlined_body(function) == NULL;
}

static bool
is_stable_code(Oid function)
{
	return function_is_interpreted(function) &&
		   func_volatile(function) == PROVOLATILE_STABLE;
}

/* Whether it is somebody's own code that may take a lock, or read a table under one */
bool
function_may_run_sql(const Model *model, const FuncCall *call)
{
	const bool *reads = model_declared(model, OBJECT_ROUTINE, call->funcname);

	if (model->locked != NULL &&
		(reads != NULL ? *reads : any_candidate(call, is_stable_code)))
		return true;
	return (reads != NULL || any_candidate(call, function_is_interpreted)) &&
		   call_is_volatile(&(Search){model, NIL}, call);
}
