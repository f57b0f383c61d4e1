/*
 * tags.c
 *	  Choosing migrations by their tags.
 *
 * A call's own filter comes first; the settings stand in where it has none.
 */
#include "postgres.h"

#include "utils/guc.h"
#include "utils/varlena.h"

#include "plan/tags.h"

static char *default_tags;
static char *default_skip_tags;
static char *omit_tags;

/* The words point into a copy of the text.  False if the text is no list. */
static bool
split(const char *text, List **words)
{
	return SplitGUCList(pstrdup(text != NULL ? text : ""), ',', words);
}

static bool
check_list(char **value, void **extra, GucSource source)
{
	List *words;

	GUC_check_errdetail(
		"Separate tags with commas, and put one that has a space or a comma in double quotes.");
	return split(*value, &words);
}

static void
define_list(const char *name, const char *description, char **variable)
{
	DefineCustomStringVariable(name, description, NULL, variable, "", PGC_USERSET,
							   GUC_LIST_INPUT, check_list, NULL, NULL);
}

void
tags_define_settings(void)
{
	define_list("migrator.tags", "Chooses only migrations with one of these tags.",
				&default_tags);
	define_list("migrator.skip_tags", "Leaves migrations with one of these tags pending.",
				&default_skip_tags);
	define_list("migrator.omit_tags",
				"Records migrations with one of these tags as skipped.", &omit_tags);
}

static bool
have_any(List *tags, List *wanted)
{
	ListCell *own;
	ListCell *cell;

	foreach(own, tags)
	{
		foreach(cell, wanted)
		{
			if (strcmp(lfirst(own), lfirst(cell)) == 0)
				return true;
		}
	}
	return false;
}

static bool
have_any_of_setting(List *tags, const char *setting)
{
	List *wanted;

	return tags != NIL && *setting != '\0' && split(setting, &wanted) &&
		   have_any(tags, wanted);
}

/* Whether a migration with these tags is chosen.  Tenants take no filter. */
bool
tags_pass(const Request *request, List *tags)
{
	if (request->for_tenant)
		return true;
	if (request->has_tags || request->skip_tags != NIL)
		return (!request->has_tags || have_any(tags, request->tags)) &&
			   !have_any(tags, request->skip_tags);
	return (*default_tags == '\0' || have_any_of_setting(tags, default_tags)) &&
		   !have_any_of_setting(tags, default_skip_tags);
}

/* Whether a migration is to be recorded as skipped.  One that has begun must finish. */
bool
tags_omit(const Migration *migration)
{
	return migration->state.partial == DIRECTION_NONE &&
		   have_any_of_setting(migration->tags, omit_tags);
}
