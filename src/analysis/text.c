/*
 * text.c
 *	  Strings that hold SQL.
 */
#include "postgres.h"

#include "lib/stringinfo.h"
#include "miscadmin.h"
#include "utils/builtins.h"

#include "analysis/text.h"
#include "syntax/parse.h"
#include "syntax/script.h"

/* NULL unless the statement is RETURN or SELECT of one expression, with no clause */
Node *
text_sole_expression(const Node *statement)
{
	const SelectStmt *select = (const SelectStmt *) statement;

	if (statement != NULL && IsA(statement, ReturnStmt))
		return ((const ReturnStmt *) statement)->returnval;
	if (select == NULL || !IsA(select, SelectStmt) ||
		list_length(select->targetList) != 1 || select->fromClause ||
		select->whereClause || select->withClause || select->groupClause ||
		select->havingClause || select->windowClause || select->distinctClause ||
		select->sortClause || select->limitCount || select->limitOffset)
		return NULL;
	return linitial_node(ResTarget, select->targetList)->val;
}

static const char *fold(const Node *node);

/* NULL stays NULL.  The styles are those of format(). */
static const char *
quote_as(char style, const char *value)
{
	if (value == NULL || style == 's')
		return value;
	if (style == 'I')
		return quote_identifier(value);
	return style == 'L' ? quote_literal_cstr(value) : NULL;
}

/* NOLINTBEGIN(misc-no-recursion): the stack depth is checked */
/* With no widths and no positions */
static const char *
fold_format(List *arguments)
{
	const char *c = fold(linitial(arguments));
	StringInfoData result;
	int next = 1;

	if (c == NULL)
		return NULL;
	initStringInfo(&result);
	for (; *c != '\0'; c++)
	{
		const char *value;

		if (*c != '%' || *++c == '%')
			appendStringInfoChar(&result, *c);
		else if (next < list_length(arguments) &&
				 (value = quote_as(*c, fold(list_nth(arguments, next++)))) != NULL)
			appendStringInfoString(&result, value);
		else
			return NULL;
	}
	return result.data;
}

static const char *
fold_call(const FuncCall *call)
{
	const char *name = strVal(llast(call->funcname));

	if (call->args == NIL || call->func_variadic)
		return NULL;
	if (strcmp(name, "format") == 0)
		return fold_format(call->args);
	if (strcmp(name, "quote_ident") == 0)
		return quote_as('I', fold(linitial(call->args)));
	return strcmp(name, "quote_literal") == 0 ? quote_as('L', fold(linitial(call->args)))
											  : NULL;
}

static const char *
fold(const Node *node)
{
	const A_Const *constant = (const A_Const *) node;
	const A_Expr *join = (const A_Expr *) node;
	const TypeCast *cast = (const TypeCast *) node;

	check_stack_depth();
	if (node == NULL)
		return NULL;
	if (IsA(node, A_Const) && !constant->isnull && IsA(&constant->val, String))
		return constant->val.sval.sval;
	if (IsA(node, A_Const) && !constant->isnull && IsA(&constant->val, Integer))
		return psprintf("%d", constant->val.ival.ival);
	if (IsA(node, TypeCast) && strcmp(strVal(llast(cast->typeName->names)), "text") == 0)
		return fold(cast->arg);
	if (IsA(node, A_Expr) && join->kind == AEXPR_OP &&
		strcmp(strVal(llast(join->name)), "||") == 0)
	{
		const char *left = fold(join->lexpr);
		const char *right = fold(join->rexpr);

		return left != NULL && right != NULL ? psprintf("%s%s", left, right) : NULL;
	}
	return IsA(node, FuncCall) ? fold_call((const FuncCall *) node) : NULL;
}
/* NOLINTEND(misc-no-recursion) */

/* The value of an expression that is made of literals alone; otherwise NULL */
const char *
text_of_constant(const char *expression)
{
	return fold(text_sole_expression(parse_one(psprintf("SELECT %s", expression), NULL)));
}

/* An INSERT that can have no query in it, of which a script may hold very many */
bool
text_is_plain_insert(Span text)
{
	if (!script_starts_with(text, "insert"))
		return false;
	for (const char *c = text.start; c < text.start + text.length; c++)
	{
		if (((*c == 's' || *c == 'S') &&
			 pg_strncasecmp(c, "select", strlen("select")) == 0) ||
			((*c == 't' || *c == 'T') &&
			 pg_strncasecmp(c, "table", strlen("table")) == 0))
			return false;
	}
	return true;
}
