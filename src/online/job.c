/*
 * job.c
 *	  One index to build or one constraint to prove, as parts.
 *
 * A part names its tables in full, since its undo may run under any search path.
 */
#include "postgres.h"

#include "lib/stringinfo.h"
#include "utils/builtins.h"

#include "online/job.h"

Part *
job_add(List **parts, int flags, const char *format, ...)
{
	StringInfoData sql;
	int needed = 0;

	initStringInfo(&sql);
	do
	{
		va_list arguments;

		enlargeStringInfo(&sql, needed);
		va_start(arguments, format);
		needed = appendStringInfoVA(&sql, format, arguments);
		va_end(arguments);
	} while (needed > 0);
	*parts = lappend(*parts, form_part(sql.data, flags, NULL));
	return llast(*parts);
}

const char *
job_quote(const ModelRelation *relation)
{
	return quote_qualified_identifier(relation->schema, relation->name);
}

/* For a name in a table's schema */
const char *
job_quote_sibling(const ModelRelation *table, const char *name)
{
	return quote_qualified_identifier(table->schema, name);
}

char *
job_quote_list(List *names)
{
	StringInfoData text;
	ListCell *cell;

	initStringInfo(&text);
	foreach(cell, names)
		appendStringInfo(&text, "%s%s", text.len > 0 ? ", " : "",
						 quote_identifier(lfirst(cell)));
	return text.data;
}

/* Its table, as ALTER TABLE is to have it */
char *
job_target(const Job *job)
{
	return psprintf("%s%s", job->recurses ? "" : "ONLY ", job_quote(job->table));
}

Naming
job_naming(const Job *job, const ModelRelation *table)
{
	return (Naming){job->model, table, *job->reserved};
}

const char *
job_reserve(const Job *job, const char *name)
{
	*job->reserved = lappend(*job->reserved, (char *) name);
	return name;
}

/* What to call something until the job finishes; the same pointer if that is its name */
const char *
job_alias(const Job *job, const ModelRelation *table, const char *name)
{
	return job->needs_alias
			   ? job_reserve(job, names_choose_helper(job_naming(job, table), name))
			   : name;
}
