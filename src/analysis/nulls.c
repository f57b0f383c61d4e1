/*
 * nulls.c
 *	  What a check constraint shows not to be null.
 */
#include "postgres.h"

#include "nodes/nodeFuncs.h"

#include "analysis/nulls.h"

/* The expressions that a check, raw or analysed, says are not null */
List *
nulls_ruled_out(Node *check)
{
	List *terms = check != NULL ? list_make1(check) : NIL;
	List *proved = NIL;

	for (int i = 0; i < list_length(terms); i++)
	{
		Node *term = list_nth(terms, i);
		bool negated = is_notclause(term);
		const NullTest *test = negated ? (void *) get_notclausearg(term) : (void *) term;

		if (is_andclause(term))
			terms = list_concat(terms, ((BoolExpr *) term)->args);
		else if (IsA(test, NullTest) && !test->argisrow &&
				 test->nulltesttype == (negated ? IS_NULL : IS_NOT_NULL))
			proved = lappend(proved, test->arg);
	}
	return proved;
}
