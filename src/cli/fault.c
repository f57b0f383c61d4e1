/*
 * fault.c
 *	  Showing the server's errors and notices.
 *
 * The last line of an error's context names the migration, its file and the
 * line.  If that is the only line, the internal query is the migration's own
 * statement, and the position in it gives the caret.
 */
#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "fault.h"
#include "options.h"
#include "progress.h"
#include "query.h"
#include "tree.h"

#define EXCERPT_BYTES 200

typedef struct Place
{
	const char *file; /* as the user would open it; NULL if unknown */
	long line; /* 0 if unknown */
	const char *source; /* that line's text, up to a line end or "limit"; or NULL */
	const char *limit;
	const char *caret; /* within it */
} Place;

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

/* The server's hints speak SQL.  The first phrase that one holds adds the command's way.
 */
static const struct
{
	const char *phrase;
	const char *hint;
} own_hints[] = {
	{"'ignore_newer'",
	 "Here those are --on-divergence ignore_newer and \"migrator checkout\"."},
	{"on_divergence => 'rewind'", "Here that is \"migrator checkout\"."},
	{"migrator.repair()", "Here that is --on-divergence accept_edits."},
	{"higher serial",
	 "Settings go in PGOPTIONS. In development, \"migrator checkout\" undoes the later ones first."},
	{"CALL migrator.revert(1)",
	 "Here the first is \"migrator down\"; call the second with psql."},
	{"Use CALL migrator.deploy()", "Here, leave out --atomic."},
	{"Use CALL migrator.revert()", "Here, leave out --atomic."},
	{"migrator.abandon()",
	 "Call it with psql, as in: SELECT migrator.abandon('NAMESPACE', SERIAL)"},
};

static bool folder_warnings_muted;

bool
fault_is(const PGresult *result, const char *sqlstate)
{
	return text_equals(PQresultErrorField(result, PG_DIAG_SQLSTATE), sqlstate);
}

/* For when a folder is loaded a second time */
void
fault_mute_folder_warnings(bool mute)
{
	folder_warnings_muted = mute;
}

/* A migration's own RAISE NOTICE has a context, so it cannot pass for one of these. */
static bool
take_step(const PGresult *notice, const char *message)
{
	int length = (int) strcspn(message, " ");

	if (PQresultErrorField(notice, PG_DIAG_CONTEXT) != NULL ||
		!(text_starts_with(message, "applied ") || text_starts_with(message, "undid ") ||
		  text_starts_with(message, "skipped ")))
		return false;

	progress_step();
	if (!options.tenants || !progress_is_shown() ||
		strstr(message, " in schema \"") == NULL)
		report_note("%s%s",
					report_paint(stdout, *message == 'a' ? COLOR_GREEN : COLOR_YELLOW,
								 text_format("%.*s", length, message)),
					message + length);
	return true;
}

void
fault_receive_notice(void *arg, const PGresult *notice)
{
	const char *severity = PQresultErrorField(notice, PG_DIAG_SEVERITY_NONLOCALIZED);
	const char *message = PQresultErrorField(notice, PG_DIAG_MESSAGE_PRIMARY);

	if (message == NULL || (folder_warnings_muted && fault_is(notice, "MG016")))
		return;

	/* Each connection of a rollout would say this, and the command sums it up itself. */
	if (options.tenants && PQresultErrorField(notice, PG_DIAG_CONTEXT) == NULL &&
		isdigit((unsigned char) *message) && strstr(message, " tenants failed") != NULL)
		return;
	if (text_equals(severity, "WARNING"))
	{
		report_warning(message, NULL);
		report_addition("detail", PQresultErrorField(notice, PG_DIAG_MESSAGE_DETAIL));
		report_addition("hint", PQresultErrorField(notice, PG_DIAG_MESSAGE_HINT));
		report_addition("context", PQresultErrorField(notice, PG_DIAG_CONTEXT));
	}
	else if (!take_step(notice, message) && !options.quiet)
		report_message("notice", message);
}

static void
point_into_query(Place *place, const char *query, long position)
{
	const char *at = query;

	place->source = query;
	place->limit = query + strlen(query);
	for (; position > 1 && at < place->limit; position--)
	{
		if (*at == '\n' || *at == '\r')
			place->source = at + 1;
		do
			at++;
		while ((*at & 0xC0) == 0x80);
	}
	place->caret = at;
}

static void
point_into_file(Place *place, const char *bytes, size_t size)
{
	const char *end = bytes + size;

	if (size >= 3 && text_starts_with(bytes, "\xEF\xBB\xBF"))
		bytes += 3;
	for (long line = 1; line < place->line && bytes != NULL; line++)
	{
		bytes = memchr(bytes, '\n', end - bytes);
		bytes = bytes != NULL ? bytes + 1 : NULL;
	}
	if (bytes == NULL || bytes == end)
		return;
	place->source = bytes;
	place->limit = end;
	while (bytes < end && (*bytes == ' ' || *bytes == '\t'))
		bytes++;
	place->caret = bytes;
}

/* From: [undo of ]migration NS:SERIAL NAME[, schema "S"], file "PATH"[, line N] */
static Place
find_place(const PGresult *error)
{
	const char *context = PQresultErrorField(error, PG_DIAG_CONTEXT);
	const char *query = PQresultErrorField(error, PG_DIAG_INTERNAL_QUERY);
	const char *position = PQresultErrorField(error, PG_DIAG_INTERNAL_POSITION);
	const char *own = context != NULL ? strrchr(context, '\n') : NULL;
	const char *start;
	const char *end;
	const char *ns;
	Place place = {0};
	TreeFile file;

	if (context == NULL)
		return place;
	own = own != NULL ? own + 1 : context;
	if (!text_starts_with(own, "migration ") &&
		!text_starts_with(own, "undo of migration "))
		return place;
	start = strstr(own, ", file \"");
	end = strrchr(own, '"');
	if (start == NULL || end < start + strlen(", file \""))
		return place;
	start += strlen(", file \"");
	ns = strstr(own, "migration ") + strlen("migration ");
	file = tree_locate(text_format("%.*s", (int) strcspn(ns, ":/"), ns),
					   text_format("%.*s", (int) (end - start), start));

	place.file = file.path;
	if (text_starts_with(end, "\", line "))
		place.line = strtol(end + strlen("\", line "), NULL, 10);
	if (place.line > 0 && own == context && query != NULL && position != NULL)
		point_into_query(&place, query, strtol(position, NULL, 10));

	/* An undo runs the stored SQL, which the file may no longer hold. */
	else if (place.line > 0 && file.bytes != NULL && *own != 'u')
		point_into_file(&place, file.bytes, file.size);
	return place;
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
show_source(const Place *place)
{
	const char *start = place->source;
	const char *end = place->caret;
	int margin = snprintf(NULL, 0, "%ld", place->line) + 2;

	if (place->caret - start > EXCERPT_BYTES / 2)
		start = place->caret - EXCERPT_BYTES / 2;
	while (start < place->caret && (*start & 0xC0) == 0x80)
		start++;
	while (end < place->limit && *end != '\n' && *end != '\r' &&
		   (end - start < EXCERPT_BYTES || (*end & 0xC0) == 0x80))
		end++;
	if (!text_is_utf8(start, end - start))
		return;
	fprintf(stderr, "%*ld | %s\n%*s | %*s%s\n", margin, place->line, excerpt(start, end),
			margin, "", text_width(excerpt(start, place->caret)), "",
			report_paint(stderr, COLOR_RED, "^"));
}

static void
add_json(const PGresult *error, const char *message, const Place *place)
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
	text_add(&json, ", \"file\": ");
	text_add_json(&json, place->file);
	text_add(&json, place->line > 0 ? text_format(", \"line\": %ld}", place->line)
									: ", \"line\": null}");
	report_json_value("error", json.data);
}

static const char *
own_hint(const char *servers)
{
	/* Tenants have neither a checkout nor --atomic. */
	for (int i = 0; servers != NULL && !options.tenants && i < lengthof(own_hints); i++)
	{
		if (strstr(servers, own_hints[i].phrase) != NULL)
			return own_hints[i].hint;
	}
	return NULL;
}

/* Returns the exit code that the error calls for. */
ExitCode
fault_report(const PGresult *error)
{
	const char *sqlstate = PQresultErrorField(error, PG_DIAG_SQLSTATE);
	const char *message = PQresultErrorField(error, PG_DIAG_MESSAGE_PRIMARY);
	Place place = find_place(error);

	if (message == NULL)
		message = text_format("%.*s", (int) strcspn(PQresultErrorMessage(error), "\n"),
							  PQresultErrorMessage(error));
	report_message("error", sqlstate != NULL ? text_format("%s (%s)", message, sqlstate)
											 : message);
	if (place.file != NULL)
		fprintf(stderr, "  --> %s%s\n", place.file,
				place.line > 0 ? text_format(":%ld", place.line) : "");
	if (place.source != NULL)
		show_source(&place);
	report_addition("detail", PQresultErrorField(error, PG_DIAG_MESSAGE_DETAIL));
	report_addition("hint", PQresultErrorField(error, PG_DIAG_MESSAGE_HINT));
	report_addition("hint", own_hint(PQresultErrorField(error, PG_DIAG_MESSAGE_HINT)));
	report_addition("context", PQresultErrorField(error, PG_DIAG_CONTEXT));
	add_json(error, message, &place);

	if (query_was_interrupted())
		return EXIT_INTERRUPTED;
	if (sqlstate == NULL)
		return EXIT_CONNECTION;
	for (int i = 0; i < lengthof(exit_codes); i++)
	{
		if (strstr(exit_codes[i].sqlstates, sqlstate) != NULL)
			return exit_codes[i].code;
	}
	return EXIT_FAILED;
}

void
fault_exit(const PGresult *error)
{
	report_exit(fault_report(error));
}
