/*
 * output.c
 *	  The statements that a diff collects.
 */
#include "postgres.h"

#include "diff/output.h"

/* Empty SQL is no statement, and the result then is NULL. */
DiffStatement *
output_add(Output *output, const Fact *fact, const char *sql, Hazard hazard)
{
	DiffStatement *statement;

	if (*sql == '\0')
		return NULL;
	statement = palloc(sizeof(DiffStatement));
	*statement = (DiffStatement){sql, kinds_label(fact->kind), fact->identity, hazard,
								 .fact = fact};
	output->statements = lappend(output->statements, statement);
	return statement;
}

/* An owner, grant or comment, named as schema_state() names it */
void
output_add_aspect(Output *output, const Fact *fact, const char *aspect, const char *sql)
{
	DiffStatement *statement = output_add(output, fact, sql, HAZARD_NONE);

	if (statement == NULL || fact->kind->before_grant != NULL)
		return;
	statement->identity = psprintf("%s %s", statement->kind, statement->identity);
	statement->kind = aspect;
}
