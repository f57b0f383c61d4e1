/*
 * halves.c
 *	  Leaving out the undo of a migration that is ignored.
 *
 * This comes before the format is known, since the undo would be evidence of one.
 * So it goes by the three ways to name a pair, with any extension: "1_a.up" and
 * "1_a.down", "V1__a" and "U1__a", "a/up" and "a/down".
 */
#include "postgres.h"

#include "miscadmin.h"

#include "plan/serial.h"
#include "source/halves.h"

/* Such a file is listed even if it is ignored.  The command's tree.c does the same. */
bool
halves_may_be_up(const char *name)
{
	for (const char *c = name; *c != '\0'; c++)
	{
		if ((c == name || c[-1] == '.') && pg_strncasecmp(c, "up.", strlen("up.")) == 0)
			return true;
	}
	return name[0] == 'V' && isdigit((unsigned char) name[1]);
}

static char *
version_key(const char *start, const char *end)
{
	char *version = pnstrdup(start, end - start);

	for (char *c = version; (c = strchr(c, '_')) != NULL; c++)
		*c = '.';
	return serial_canonical(version);
}

/* What a file shares with its other half; NULL unless it is the half that is asked for */
static char *
pair_key(const SourceFile *file, bool up)
{
	const char *name = file->name;
	const char *dot = strrchr(name, '.');
	const char *stem = dot != NULL ? pnstrdup(name, dot - name) : "";
	size_t digits = strspn(name, "0123456789.");

	if (*name == (up ? 'V' : 'U') && strstr(name, "__") != NULL)
		return version_key(name + 1, strstr(name, "__"));
	if (file->depth == 1 && pg_strcasecmp(stem, up ? "up" : "down") == 0)
		return pnstrdup(file->path, name - file->path);
	if (file->depth == 0 && digits > 0 && file_has_suffix(stem, up ? ".up" : ".down"))
		return version_key(name, name + digits - (name[digits - 1] == '.'));
	return NULL;
}

static int
compare_keys(const ListCell *a, const ListCell *b)
{
	return strcmp(lfirst(a), lfirst(b));
}

static List *
up_keys(List *files)
{
	List *keys = NIL;
	ListCell *cell;

	foreach(cell, files)
	{
		char *key = pair_key(lfirst(cell), true);

		CHECK_FOR_INTERRUPTS();
		if (key != NULL)
			keys = lappend(keys, key);
	}
	list_sort(keys, compare_keys);
	return keys;
}

static int
compare_with_key(const void *key, const void *cell)
{
	return strcmp(key, lfirst((const ListCell *) cell));
}

static bool
has_key(List *keys, const char *key)
{
	return keys != NIL && bsearch(key, list_head(keys), list_length(keys),
								  sizeof(ListCell), compare_with_key) != NULL;
}

/* The kept files, without the undo of any migration that is only among the ignored */
List *
halves_drop_orphans(List *kept, List *ignored)
{
	List *gone = up_keys(ignored);
	List *staying;
	List *result = NIL;
	ListCell *cell;

	if (gone == NIL)
		return kept;
	staying = up_keys(kept);
	foreach(cell, kept)
	{
		const char *key = pair_key(lfirst(cell), false);

		CHECK_FOR_INTERRUPTS();
		if (key == NULL || !has_key(gone, key) || has_key(staying, key))
			result = lappend(result, lfirst(cell));
	}
	return result;
}
