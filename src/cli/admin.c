/*
 * admin.c
 *	  Creating and dropping the target database.
 */
#include <string.h>

#include "admin.h"
#include "operators.h"
#include "query.h"
#include "report.h"

const char *admin_template;

const Option admin_options[] = {{0, "template", "NAME",
								 "create the database as a copy of this one",
								 .string = &admin_template},
								{0}};

/* The target's name, as libpq works it out, and whether it accepts us */
const char *
admin_find_target(bool *accepts)
{
	PGconn *connection = connect_try(NULL);
	const char *name =
		PQdb(connection) != NULL ? text_format("%s", PQdb(connection)) : NULL;

	*accepts = PQstatus(connection) == CONNECTION_OK;
	PQfinish(connection);
	if (name == NULL)
		query_connection();
	return name;
}

/* Sends later statements to another database on the target's server. */
void
admin_step_aside(const char *name)
{
	query_aim((Destination){.database = text_equals(name, "postgres") ? "template1"
																	  : "postgres"});
}

void
admin_create_if_missing(void)
{
	bool accepts;
	const char *name = admin_find_target(&accepts);

	if (accepts)
		return;
	admin_step_aside(name);
	if (!query_is_true(QUERY("SELECT true FROM pg_catalog.pg_database WHERE datname" EQ
							 "$1::pg_catalog.name",
							 name)))
	{
		const PGresult *result = query_try(PLAIN_QUERY(
			text_format("CREATE DATABASE %s%s%s", text_quote_name(name),
						admin_template != NULL ? " TEMPLATE " : "",
						admin_template != NULL ? text_quote_name(admin_template) : "")));

		/* Another run may have got there first. */
		if (!query_failed(result))
			report_notice(text_format("created database \"%s\"", name));
		else if (!fault_is(result, "42P04") && !fault_is(result, "23505"))
			query_fail(result);
	}
	query_aim((Destination){0});
}
