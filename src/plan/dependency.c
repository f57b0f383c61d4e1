/*
 * dependency.c
 *	  The syntax of a dependency.
 */
#include "postgres.h"

#include "migrator.h"
#include "plan/dependency.h"
#include "plan/serial.h"

static void
check_syntax(bool holds, const char *text, const char *detail)
{
	if (!holds)
		ereport(
			ERROR, errcode(ERRCODE_MG_INVALID_DEPENDENCY),
			errmsg("invalid dependency \"%s\"", text), errdetail("%s", detail),
			errhint("Write it as \"auth\", \"auth:2\", \"auth:>=2\" or \"auth/name\"."));
}

/* The result's operand points into text. */
Dependency
dependency_parse(const char *text)
{
	size_t length = strcspn(text, DEPENDENCY_SEPARATORS);
	const char *rest = text + length;
	Dependency result = {DEPENDENCY_FIRST, pnstrdup(text, length), rest};

	check_syntax(length > 0, text, "It names no namespace.");
	if (*rest == '/')
	{
		result.form = DEPENDENCY_NAMED;
		result.operand = rest + 1;
		check_syntax(*result.operand != '\0', text, "No name follows the slash.");
	}
	else if (*rest == ':')
	{
		bool at_least = strncmp(rest, ":>=", 3) == 0;

		result.form = at_least ? DEPENDENCY_AT_LEAST : DEPENDENCY_EXACT;
		result.operand = rest + (at_least ? 3 : 1);
		check_syntax(serial_canonical(result.operand) != NULL, text,
					 "What follows the colon is not a serial.");
	}
	return result;
}
