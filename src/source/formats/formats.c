/*
 * formats.c
 *	  The table of folder formats, and telling which one a folder has.
 *
 * Each file points to at most one format, by its name or its markers.  A folder
 * whose files point to two is refused, unless one of those covers the other.
 * Where formats cannot be told apart, as with plain and sqlx, they give the same
 * definitions, so it does no harm when a new file tips the balance.
 */
#include "postgres.h"

#include "lib/stringinfo.h"
#include "miscadmin.h"
#include "utils/memutils.h"

#include "source/formats/dated.h"
#include "source/formats/drizzle.h"
#include "source/formats/flyway.h"
#include "source/formats/formats.h"
#include "source/formats/liquibase.h"
#include "source/formats/native.h"
#include "source/formats/nested.h"
#include "source/formats/numbered.h"
#include "source/formats/sectioned.h"
#include "source/formats/sqitch.h"
#include "source/formats/tern.h"

#define NUMBERED "A migration is named as in \"0001_name.sql\"."
#define BY_TIME "00000000000000"

static const Format formats[] = {
	{.name = "drizzle",
	 .naming = "A migration is listed in \"meta/_journal.json\".",
	 .claims = drizzle_claims,
	 .covers = {"plain", "prisma"},
	 .read = drizzle_read,
	 .style = {"0000", ".sql", .journal = true, .between = "--> statement-breakpoint"}},
	{.name = "sqitch",
	 .naming = "A change is listed in \"sqitch.plan\".",
	 .claims = sqitch_claims,
	 .covers = {"plain"},
	 .read = sqitch_read,
	 .style = {.by_hand =
				   "Run \"sqitch add\", or add a line to sqitch.plan and its files."}},
	{.name = "liquibase",
	 .naming = "A file starts with \"--liquibase formatted sql\".",
	 .claims = liquibase_claims,
	 .covers = {"plain"},
	 .read = liquibase_read,
	 .finish = liquibase_finish,
	 .style =
		 {.by_hand =
			  "Add a changeset to the last file, or in a new file that sorts after it."}},
	{.name = "prisma",
	 .naming = "A migration is named as in \"20240131235959_name/migration.sql\".",
	 .claims = nested_claims_prisma,
	 .read = nested_read_prisma,
	 .style = {BY_TIME, "/migration.sql", .by_text = true}},
	{.name = "diesel",
	 .naming = "A migration is named as in \"2024-01-31-235959_name/up.sql\".",
	 .claims = nested_claims_diesel,
	 .read = nested_read_diesel,
	 .style = {BY_TIME, "/up.sql", "/down.sql", .by_text = true, .dashes = true}},
	{.name = "flyway",
	 .naming = "A migration is named as in \"V1__name.sql\", with two underscores.",
	 .claims = flyway_claims,
	 .read = flyway_read,
	 .finish = flyway_finish,
	 .has_placeholders = true,
	 .style = {"0", ".sql", .letter = true}},
	{.name = "native",
	 .naming = NUMBERED,
	 .claims = native_claims,
	 .covers = {"plain", "sqlx"},
	 .read = native_read,
	 .finish = native_finish,
	 .sections = {DIALECT_NATIVE, "-- upgrade", "-- rollback"},
	 .style = {"0000", ".sql", .text = "-- upgrade\n\n-- rollback\n", .has_plan = true}},
	{.name = "dbmate",
	 .naming = NUMBERED,
	 .claims = sectioned_claims,
	 .covers = {"plain"},
	 .read = sectioned_read_dbmate,
	 .sections = {DIALECT_DBMATE, "-- migrate:up", "-- migrate:down", "transaction:false",
				  .repeats = true, .commits_each = true},
	 .style = {BY_TIME, ".sql", .text = "-- migrate:up\n\n-- migrate:down\n",
			   .by_text = true}},
	{.name = "goose",
	 .naming = NUMBERED,
	 .claims = sectioned_claims,
	 .covers = {"plain"},
	 .read = sectioned_read_goose,
	 .has_placeholders = true,
	 .sections = {DIALECT_GOOSE, "-- +goose Up", "-- +goose Down"},
	 .style = {BY_TIME, ".sql", .text = "-- +goose Up\n\n-- +goose Down\n",
			   .before_body = "-- +goose StatementBegin",
			   .after_body = "-- +goose StatementEnd"}},
	{.name = "sql-migrate",
	 .naming = NUMBERED,
	 .claims = sectioned_claims,
	 .covers = {"plain"},
	 .read = sectioned_read_sql_migrate,
	 .sections = {DIALECT_SQL_MIGRATE, "-- +migrate Up", "-- +migrate Down",
				  "notransaction", .repeats = true, .skips_preamble = true},
	 .style = {BY_TIME, ".sql", .text = "-- +migrate Up\n\n-- +migrate Down\n",
			   .before_body = "-- +migrate StatementBegin",
			   .after_body = "-- +migrate StatementEnd"}},
	{.name = "tern",
	 .naming = "A migration is named as in \"001_name.sql\".",
	 .claims = tern_claims,
	 .covers = {"plain"},
	 .read = tern_read,
	 .sections = {DIALECT_TERN, "-- The undo is below the line.", TERN_SEPARATOR},
	 .style = {"000", ".sql", .text = "\n" TERN_SEPARATOR "\n"}},
	{.name = "node-pg-migrate",
	 .naming = NUMBERED,
	 .claims = sectioned_claims,
	 .covers = {"plain"},
	 .read = sectioned_read_node,
	 .sections = {DIALECT_NODE, "-- Up Migration", "-- Down Migration",
				  .skips_preamble = true},
	 .style = {"1000000000000", ".sql",
			   .text = "-- Up Migration\n\n-- Down Migration\n"}},
	{.name = "sqlx",
	 .naming = NUMBERED,
	 .claims = numbered_claims_sqlx,
	 .covers = {"plain", "golang-migrate"},
	 .read = numbered_read_sqlx,
	 .finish = numbered_pair,
	 .style = {BY_TIME, ".sql"}},
	{.name = "golang-migrate",
	 .naming = "A migration is named as in \"0001_name.up.sql\".",
	 .claims = numbered_claims_golang,
	 .read = numbered_read_golang,
	 .finish = numbered_pair,
	 .style = {"000000", ".up.sql", ".down.sql"}},
	{.name = "plain",
	 .naming = NUMBERED,
	 .claims = numbered_claims_plain,
	 .read = numbered_read_plain,
	 .finish = numbered_check_times,
	 .style = {BY_TIME, ".sql"}},
	{.name = "dated",
	 .naming = "A migration is named as in \"2024-01-31_name.sql\".",
	 .claims = dated_claims,
	 .read = dated_read,
	 .finish = numbered_pair,
	 .is_last_resort = true,
	 .style = {"", ".sql", .dates = true}},
};

/* NULL for "auto" */
const Format *
formats_find(const char *name)
{
	StringInfoData names;

	if (strcmp(name, "auto") == 0)
		return NULL;
	for (int i = 0; i < lengthof(formats); i++)
	{
		if (strcmp(name, formats[i].name) == 0)
			return &formats[i];
	}
	initStringInfo(&names);
	for (int i = 0; i < lengthof(formats); i++)
		appendStringInfo(&names, ", %s", formats[i].name);
	ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
			errmsg("invalid value for format: \"%s\"", name),
			errhint("Use one of: auto%s.", names.data), errtopic("option"));
}

static bool
covers(const Format *format, const Format *other)
{
	for (int i = 0; i < lengthof(format->covers) && format->covers[i] != NULL; i++)
	{
		if (strcmp(format->covers[i], other->name) == 0)
			return true;
	}
	return other->is_last_resort;
}

/* Notes, for each format, the first file that points to it. */
static void
find_witnesses(const Folder *folder, const SourceFile **witnesses)
{
	MemoryContext scratch = AllocSetContextCreate(CurrentMemoryContext, "migrator detect",
												  ALLOCSET_DEFAULT_SIZES);
	MemoryContext caller = MemoryContextSwitchTo(scratch);
	ListCell *cell;

	foreach(cell, folder->files)
	{
		int i = 0;

		CHECK_FOR_INTERRUPTS();
		while (i < lengthof(formats) &&
			   !formats[i].claims(folder, lfirst(cell), &formats[i]))
			i++;
		if (i < lengthof(formats) && witnesses[i] == NULL)
			witnesses[i] = lfirst(cell);
		MemoryContextReset(scratch);
	}
	MemoryContextSwitchTo(caller);
	MemoryContextDelete(scratch);
}

/* A format stands before those that it covers, so the first with a witness must be it. */
const Format *
formats_detect(const Folder *folder)
{
	const SourceFile *witnesses[lengthof(formats)] = {0};
	int chosen = -1;

	find_witnesses(folder, witnesses);
	for (int i = 0; i < lengthof(formats); i++)
	{
		if (witnesses[i] == NULL)
			continue;
		if (chosen < 0)
			chosen = i;
		else if (!covers(&formats[chosen], &formats[i]))
			ereport(
				ERROR, errcode(ERRCODE_MG_UNREADABLE_SOURCE),
				errmsg("the folder's format is ambiguous"),
				errdetail("File \"%s\" is in format %s, but \"%s\" is in format %s.",
						  witnesses[chosen]->path, formats[chosen].name,
						  witnesses[i]->path, formats[i].name),
				errhint(
					"Name the format (--format), or name the stray file in ignore (--ignore)."));
	}
	return chosen >= 0 ? &formats[chosen] : formats_find("native");
}

/* Whether a file would be a migration, if only it were SQL */
bool
formats_names_migration(const Folder *folder, const SourceFile *file)
{
	const char *dot = strrchr(file->name, '.');
	const char *path = file->path;

	if (folder->format->style.up_suffix == NULL)
		return false;
	if (folder->format->read == flyway_read)
		return dot != NULL && flyway_is_name(pnstrdup(file->name, dot - file->name));
	if (folder->prefix != NULL &&
		strncmp(path, folder->prefix, strlen(folder->prefix)) == 0)
		path += strlen(folder->prefix) + strspn(path + strlen(folder->prefix), "_");
	return isdigit((unsigned char) *path) &&
		   file->depth == (folder->format->style.up_suffix[0] == '/');
}
