/*
 * operators.h
 *	  Operators for our own SQL.
 *
 * Migrations need the connection's search path, and whoever owns the database
 * can set that.  So our own SQL names the schema of every operator, function and
 * type, and avoids IN, USING and IS DISTINCT FROM, which look up an operator.
 */
#ifndef MIGRATOR_CLI_OPERATORS_H
#define MIGRATOR_CLI_OPERATORS_H

#define EQ " OPERATOR(pg_catalog.=) "
#define NE " OPERATOR(pg_catalog.<>) "
#define CAT " OPERATOR(pg_catalog.||) "
#define PLUS " OPERATOR(pg_catalog.+) "
#define MINUS " OPERATOR(pg_catalog.-) "
#define TIMES " OPERATOR(pg_catalog.*) "

/* For to_char(): a timestamp as ISO 8601, whatever DateStyle says */
#define TIME_FORMAT "'YYYY-MM-DD\"T\"HH24:MI:SSTZH:TZM'"

#endif /* MIGRATOR_CLI_OPERATORS_H */
