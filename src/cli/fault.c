/*
 * fault.c
 *	  Showing the server's errors and notices.
 *
 * Nothing here reads a message's words.  It goes by the SQLSTATE, by the topic that the
 * extension puts in the field for a constraint's name, and by migrator.last_failure.
 */
#include <stdlib.h>
#include <string.h>

#include "fault.h"
#include "progress.h"
#include "tree.h"

#define EXCERPT_BYTES 200

typedef struct SourceLocation
{
	const char *file; /* as the user would open it; NULL if unknown */
	long line; /* 0 if unknown */
	const char *source; /* that line's text, up to a line end or "limit"; or NULL */
	const char *limit;
	const char *caret; /* within it */
} SourceLocation;

static const struct
{
	const char *sqlstates;
	ExitCode code;
} exit_codes[] = {
	{"MG001 MG002 MG003 MG004 MG005 MG016", EXIT_FOLDER},
	{"MG006 MG011 MG012 MG013 MG014", EXIT_HISTORY},
	{"MG017 MG018", EXIT_FINDINGS},
	{"55P03", EXIT_BUSY},
	{"57P01 57P02 57P03", EXIT_CONNECTION},
};

/* The server's hints speak SQL.  By an error's topic, these add the command's way. */
static const struct
{
	const char *topic;
	const char *hint;
} own_hints[] = {
	{"ahead", "Here those are --on-divergence ignore_newer and \"migrator checkout\"."},
	{"diverged", "Here that is \"migrator checkout\"."},
	{"edited", "Here those are --on-divergence accept_edits and \"migrator redo\"."},
	{"out_of_order",
	 "Here that is --out-of-order. In development only, \"migrator checkout\" undoes the later ones first, which drops their data."},
	{"hole", "Here that is --out-of-order."},
	{"filtered", "Here that is --omit-tags."},
	{"partial",
	 "Here, \"migrator up\" finishes it and \"migrator abandon\" gives it up."},
	{"partial_undo", "Here those are \"migrator down\" and \"migrator abandon\"."},
	{"needs_commit", "Here, leave out --atomic and --commit-each."},
	{"has_history", "Here that is \"migrator mark\"."},
	{"secret", "Here that is --secret NAME, with the value in the environment."},
};

FaultState fault_state;

bool
fault_is(const PGresult *result, const char *sqlstate)
{
	return text_equals(PQresultErrorField(result, PG_DIAG_SQLSTATE), sqlstate);
}

/* In an error about integrity, that field holds a real constraint. */
bool
fault_has_topic(const PGresult *result, const char *topic)
{
	return text_equals(PQresultErrorField(result, PG_DIAG_CONSTRAINT_NAME), topic) &&
		   !text_starts_with(PQresultErrorField(result, PG_DIAG_SQLSTATE), "23");
}

/* The server's own refusal of access, which says nothing of how to get it */
bool
fault_is_denial(const PGresult *result, const Failure *failure)
{
	return fault_is(result, "42501") && failure->ns == NULL &&
		   PQresultErrorField(result, PG_DIAG_MESSAGE_HINT) == NULL && !fault_state.aside;
}

/* The key that would cure an error on the scratch server, as a hint; or NULL */
const char *
fault_scratch_hint(const PGresult *error)
{
	const char *text = PQresultErrorMessage(error);

	if (!fault_state.on_scratch)
		return NULL;
	if (fault_is(error, "3D000") ||
		strstr(text, "only create extension in database") != NULL)
		return "To give the scratch database the name of yours, set scratch_database (--scratch-database).";
	if (strstr(text, "\"cron.database_name\"") != NULL)
		return "Have the scratch server load pg_cron: set scratch.shared_preload_libraries = pg_cron (--scratch-set shared_preload_libraries=pg_cron).";
	if (strstr(text, "shared_preload_libraries") != NULL ||
		strstr(text, "unrecognized configuration parameter") != NULL)
		return "If it needs a library that your server loads, name that in scratch.shared_preload_libraries (--scratch-set). Any other setting is scratch.NAME.";
	if (strstr(text, "wal_level") != NULL)
		return "Set scratch.wal_level = logical (--scratch-set wal_level=logical).";
	if (strstr(text, "max_prepared_transactions") != NULL)
		return "Set scratch.max_prepared_transactions (--scratch-set).";
	return NULL;
}

static const char *
own_hint(const PGresult *result)
{
	if (fault_has_topic(result, "outlived"))
		return text_format(
			"Here that is \"migrator forget %s\", and then \"migrator up\".",
			PQresultErrorField(result, PG_DIAG_SCHEMA_NAME));

	/* Tenants have neither a checkout nor --atomic. */
	for (int i = 0; i < lengthof(own_hints); i++)
	{
		if (fault_has_topic(result, own_hints[i].topic) &&
			(!fault_state.in_rollout || fault_has_topic(result, "secret")))
			return own_hints[i].hint;
	}
	return fault_scratch_hint(result);
}

static bool
take_step(const PGresult *notice, const char *message)
{
	int length = (int) strcspn(message, " ");

	if (!(fault_has_topic(notice, "applied") || fault_has_topic(notice, "undid") ||
		  fault_has_topic(notice, "skipped")))
		return false;

	progress_step();
	if (!fault_state.in_rollout || !progress_is_shown() ||
		PQresultErrorField(notice, PG_DIAG_SCHEMA_NAME) == NULL)
		report_note(
			"%s%s",
			report_paint(stdout,
						 fault_has_topic(notice, "applied") ? COLOR_GREEN : COLOR_YELLOW,
						 text_format("%.*s", length, message)),
			message + length);
	return true;
}

void
fault_receive_notice(void *arg, const PGresult *notice)
{
	const char *severity = PQresultErrorField(notice, PG_DIAG_SEVERITY_NONLOCALIZED);
	const char *message = PQresultErrorField(notice, PG_DIAG_MESSAGE_PRIMARY);

	if (message == NULL || (fault_state.reloading && fault_is(notice, "MG016")))
		return;

	if (fault_state.take_folder_warning != NULL && fault_is(notice, "MG016"))
	{
		fault_state.take_folder_warning(notice);
		return;
	}

	/* The scratch server's own set-up, such as its wal_level, is of no interest. */
	if (fault_state.on_scratch && fault_is(notice, "55000"))
		return;

	/* Each connection of a rollout would say this, and the command sums it up itself. */
	if (fault_has_topic(notice, "tenants_failed"))
		return;
	if (fault_has_topic(notice, "outlived"))
	{
		const char *ns = PQresultErrorField(notice, PG_DIAG_SCHEMA_NAME);

		if (strings_contain(&fault_state.missing_schemas, ns))
			return;
		strings_add(&fault_state.missing_schemas, text_format("%s", ns));
	}
	if (text_equals(severity, "WARNING"))
	{
		report_warning(message, NULL);
		report_addition("detail", PQresultErrorField(notice, PG_DIAG_MESSAGE_DETAIL));
		report_addition("hint", PQresultErrorField(notice, PG_DIAG_MESSAGE_HINT));
		report_addition("hint", own_hint(notice));
		report_addition("context", PQresultErrorField(notice, PG_DIAG_CONTEXT));
	}
	else if (!fault_state.on_scratch && !take_step(notice, message))
		report_notice(
			fault_has_topic(notice, "form")
				? text_format("%s\n%s", message,
							  PQresultErrorField(notice, PG_DIAG_MESSAGE_DETAIL))
				: message);
}

static void
point_into_query(SourceLocation *location, const char *query, long position)
{
	const char *at = query;

	location->source = query;
	location->limit = query + strlen(query);
	for (; position > 1 && at < location->limit; position--)
	{
		if (*at == '\n' || *at == '\r')
			location->source = at + 1;
		do
			at++;
		while ((*at & 0xC0) == 0x80);
	}
	location->caret = at;
}

static void
point_into_file(SourceLocation *location, const char *bytes, size_t size)
{
	const char *end = bytes + size;

	if (size >= 3 && text_starts_with(bytes, "\xEF\xBB\xBF"))
		bytes += 3;
	for (long line = 1; line < location->line && bytes != NULL; line++)
	{
		bytes = memchr(bytes, '\n', end - bytes);
		bytes = bytes != NULL ? bytes + 1 : NULL;
	}
	if (bytes == NULL || bytes == end)
		return;
	location->source = bytes;
	location->limit = end;
	while (bytes < end && (*bytes == ' ' || *bytes == '\t'))
		bytes++;
	location->caret = bytes;
}

static SourceLocation
find_location(const PGresult *error, const Failure *failure)
{
	const char *query = PQresultErrorField(error, PG_DIAG_INTERNAL_QUERY);
	const char *position = PQresultErrorField(error, PG_DIAG_INTERNAL_POSITION);
	SourceLocation location = {.line = failure->line};
	TreeFile file;

	if (failure->file == NULL)
		return (SourceLocation){0};
	file = tree_locate(failure->ns, failure->file);
	location.file = file.path;
	if (location.line > 0 && failure->is_innermost && query != NULL && position != NULL)
		point_into_query(&location, query, strtol(position, NULL, 10));
	/* An undo runs the stored SQL, which the file may no longer hold. */
	else if (location.line > 0 && file.bytes != NULL && !failure->is_undo)
		point_into_file(&location, file.bytes, file.size);
	return location;
}

/* Tabs become spaces, so that the caret can be placed. */
static char *
excerpt(const char *start, const char *end)
{
	char *text = text_format("%.*s", (int) (end - start), start);

	for (char *c = text; (c = strchr(c, '\t')) != NULL; c++)
		*c = ' ';
	return text;
}

static void
show_source(const SourceLocation *location)
{
	const char *start = location->source;
	const char *end = location->caret;
	int margin = snprintf(NULL, 0, "%ld", location->line) + 2;

	if (location->caret - start > EXCERPT_BYTES / 2)
		start = location->caret - EXCERPT_BYTES / 2;
	while (start < location->caret && (*start & 0xC0) == 0x80)
		start++;
	while (end < location->limit && *end != '\n' && *end != '\r' &&
		   (end - start < EXCERPT_BYTES || (*end & 0xC0) == 0x80))
		end++;
	if (!text_is_utf8(start, end - start))
		return;
	fprintf(stderr, "%*ld | %s\n%*s | %*s%s\n", margin, location->line,
			excerpt(start, end), margin, "", text_width(excerpt(start, location->caret)),
			"", report_paint(stderr, COLOR_RED, "^"));
}

static void
add_json(const PGresult *error, const char *message, const SourceLocation *location)
{
	static const struct
	{
		const char *key;
		int field;
	} fields[] = {{"sqlstate", PG_DIAG_SQLSTATE},
				  {"detail", PG_DIAG_MESSAGE_DETAIL},
				  {"hint", PG_DIAG_MESSAGE_HINT},
				  {"context", PG_DIAG_CONTEXT}};
	Text json = {0};

	text_add(&json, "{\"message\": ");
	text_add_json(&json, message);
	for (int i = 0; i < lengthof(fields); i++)
	{
		text_add(&json, text_format(", \"%s\": ", fields[i].key));
		text_add_json(&json, PQresultErrorField(error, fields[i].field));
	}
	if ((fault_has_topic(error, "ahead") || fault_has_topic(error, "diverged")) &&
		PQresultErrorField(error, PG_DIAG_COLUMN_NAME) != NULL &&
		PQresultErrorField(error, PG_DIAG_TABLE_NAME) != NULL)
	{
		text_add(&json, ", \"namespace\": ");
		text_add_json(&json, PQresultErrorField(error, PG_DIAG_SCHEMA_NAME));
		text_add(&json, text_format(", \"position\": %s, \"names\": %s",
									PQresultErrorField(error, PG_DIAG_COLUMN_NAME),
									PQresultErrorField(error, PG_DIAG_TABLE_NAME)));
	}
	text_add(&json, ", \"file\": ");
	text_add_json(&json, location->file);
	text_add(&json, location->line > 0 ? text_format(", \"line\": %ld}", location->line)
									   : ", \"line\": null}");
	report_json_value("error", json.data);
}

ExitCode
fault_exit_code(const PGresult *error)
{
	const char *sqlstate = PQresultErrorField(error, PG_DIAG_SQLSTATE);

	if (sqlstate == NULL)
		return EXIT_CONNECTION;
	if (fault_has_topic(error, "option"))
		return EXIT_USAGE;
	for (int i = 0; i < lengthof(exit_codes); i++)
	{
		if (strstr(exit_codes[i].sqlstates, sqlstate) != NULL)
			return exit_codes[i].code;
	}
	return EXIT_FAILED;
}

void
fault_report(const PGresult *error, const Failure *failure)
{
	const char *sqlstate = PQresultErrorField(error, PG_DIAG_SQLSTATE);
	const char *message = PQresultErrorField(error, PG_DIAG_MESSAGE_PRIMARY);
	SourceLocation location = find_location(error, failure);

	if (message == NULL)
		message = text_format("%.*s", (int) strcspn(PQresultErrorMessage(error), "\n"),
							  PQresultErrorMessage(error));
	report_message("error", sqlstate != NULL ? text_format("%s (%s)", message, sqlstate)
											 : message);
	if (location.file != NULL)
		fprintf(stderr, "  --> %s%s\n", location.file,
				location.line > 0 ? text_format(":%ld", location.line) : "");
	if (location.source != NULL)
		show_source(&location);
	report_addition("detail", PQresultErrorField(error, PG_DIAG_MESSAGE_DETAIL));
	report_addition("hint", PQresultErrorField(error, PG_DIAG_MESSAGE_HINT));
	report_addition("hint", fault_is_denial(error, failure)
								? "For migrator's own objects, " FAULT_ACCESS_HINT
								: own_hint(error));
	report_addition("context", PQresultErrorField(error, PG_DIAG_CONTEXT));
	add_json(error, message, &location);
}
