/*
 * drizzle.c
 *	  Drizzle's two layouts.
 *
 * In the older one a journal lists the files that run.  The newer one is laid
 * out as Prisma's is.  Drizzle's history knows a migration only by the time at
 * which it was written, so that goes in the sort key, after its place.
 */
#include "postgres.h"

#include "lib/stringinfo.h"
#include "miscadmin.h"
#include "utils/json.h"
#include "utils/numeric.h"
#include "utils/timestamp.h"

#include "source/formats/drizzle.h"
#include "source/formats/nested.h"
#include "source/formats/numbered.h"

#define JOURNAL_HINT "Restore the journal as drizzle-kit wrote it."
#define EMPTY_JOURNAL \
	"{\n  \"version\": \"7\",\n  \"dialect\": \"postgresql\",\n  \"entries\": []\n}\n"

bool
drizzle_claims(const Folder *folder, SourceFile *file, const Format *format)
{
	if (pg_strcasecmp(file->path, DRIZZLE_JOURNAL) == 0 ||
		nested_folder_of(file, "snapshot.json") != NULL)
		return true;
	return nested_folder_of(file, "migration.sql") != NULL &&
		   markers_first(folder_markers(folder, file), DIALECT_DRIZZLE, MARKER_BREAK) !=
			   NULL;
}

/* Drizzle sends each part by itself, so a part need not end with a semicolon. */
static void
end_parts(const SourceFile *file)
{
	int tokens = -1;
	ListCell *cell;

	foreach(cell, file->markers->list)
	{
		const Marker *marker = lfirst(cell);

		if (marker->dialect != DIALECT_DRIZZLE || marker->comment.tokens_before == tokens)
			continue;
		markers_end_statement(marker);
		tokens = marker->comment.tokens_before;
	}
}

static JsonbValue *
member(const JsonbValue *object, const char *key, enum jbvType type)
{
	JsonbValue *value;

	if (object->type != jbvBinary || !JsonContainerIsObject(object->val.binary.data))
		return NULL;
	value = getKeyJsonValueFromContainer(object->val.binary.data, key, (int) strlen(key),
										 NULL);
	return value != NULL && value->type == type ? value : NULL;
}

static void
read_entry(Folder *folder, const SourceFile *journal, const JsonbValue *entry,
		   int position)
{
	const JsonbValue *tag = member(entry, "tag", jbvString);
	const JsonbValue *when = member(entry, "when", jbvNumeric);
	const char *stem;
	const char *time;
	SourceFile *file;

	time = when != NULL ? numeric_normalize(when->val.numeric) : "";
	if (tag == NULL || *time == '\0' || strlen(time) > 18)
		file_refuse(journal, 0, JOURNAL_HINT,
					"entry %d has no valid \"tag\" and \"when\"", position + 1);
	stem = file_create(psprintf("%.*s.sql", tag->val.string.len, tag->val.string.val),
					   NULL, 0)
			   ->path;
	file = folder_find(folder, stem);
	if (file == NULL && file_is_passed_over(stem, folder->ignore))
		return;
	if (file == NULL)
		file_refuse(journal, 0, "Restore that file, or remove the entry.",
					"entry %d names \"%s\", which is not in the folder", position + 1,
					stem);

	stem = file_strip_suffix(stem, ".sql");
	folder_add(folder, stem, psprintf("%010d/%s", position, time),
			   numbered_title(stem, strspn(stem, DIGITS)))
		->up = folder_script(folder, file);
	end_parts(file);
}

static void
read_journal(Folder *folder, SourceFile *journal)
{
	Jsonb *document = file_parse_json(journal, 0, folder_text(folder, journal));
	JsonbValue root = {.type = jbvBinary, .val.binary.data = &document->root};
	const JsonbValue *entries = member(&root, "entries", jbvBinary);

	if (entries == NULL || !JsonContainerIsArray(entries->val.binary.data))
		file_refuse(journal, 0, JOURNAL_HINT, "it has no array \"entries\"");
	file_check_count((int) JsonContainerSize(entries->val.binary.data));
	for (int i = 0; i < (int) JsonContainerSize(entries->val.binary.data); i++)
	{
		CHECK_FOR_INTERRUPTS();
		read_entry(folder, journal,
				   getIthJsonbValueFromContainer(entries->val.binary.data, i), i);
	}
}

void
drizzle_read(Folder *folder, SourceFile *file)
{
	if (pg_strcasecmp(file->path, DRIZZLE_JOURNAL) == 0)
		read_journal(folder, file);
	else if (nested_folder_of(file, "migration.sql") != NULL &&
			 folder_find(folder, DRIZZLE_JOURNAL) == NULL)
	{
		nested_read_prisma(folder, file);
		end_parts(file);
	}
}

/* A folder's name in the newer layout holds the time only to the second. */
bool
drizzle_was_created_at(const MigrationId *id, const char *milliseconds)
{
	const char *slash = strchr(id->sort_key, '/');
	char *stamp;
	bool result;

	if (slash != NULL)
		return strcmp(slash + 1, milliseconds) == 0;
	stamp = numbered_stamp(strtoll(milliseconds, NULL, 10) / 1000);
	result = *stamp != '\0' && strncmp(id->serial, stamp, strlen(stamp)) == 0;
	pfree(stamp);
	return result;
}

/* The journal's text with one more entry, and the rest as it was */
char *
drizzle_extend_journal(const Folder *folder, const char *tag, TimestampTz now)
{
	SourceFile *journal = folder_find(folder, DRIZZLE_JOURNAL);
	const char *old = journal != NULL ? folder_text(folder, journal) : EMPTY_JOURNAL;
	const char *close = strrchr(old, ']');
	const char *end = close;
	StringInfoData text;

	Assert(close != NULL);
	while (isspace((unsigned char) end[-1]))
		end--;
	initStringInfo(&text);
	appendBinaryStringInfo(&text, old, (int) (end - old));
	appendStringInfo(&text,
					 "%s\n    {\n      \"idx\": %ld,\n      \"version\": \"7\",\n"
					 "      \"when\": %lld,\n      \"tag\": ",
					 end[-1] == '[' ? "" : ",", strtol(tag, NULL, 10),
					 timestamptz_to_time_t(now) * 1000LL + now / 1000 % 1000);
	escape_json(&text, tag);
	appendStringInfo(&text, ",\n      \"breakpoints\": true\n    }\n  %s", close);
	return text.data;
}

/* The milliseconds of its creation or, where only its name says, YYYYMMDDHHMMSS */
const char *
drizzle_creation_key(const MigrationId *id)
{
	const char *slash = strchr(id->sort_key, '/');

	return slash != NULL ? slash + 1 : pnstrdup(id->serial, strlen("YYYYMMDDHHMMSS"));
}
