/*
 * author.c
 *	  What the commands that write migration files have in common.
 */
#include <stdlib.h>
#include <string.h>

#include "files.h"
#include "project.h"
#include "report.h"
#include "workflow/author.h"

#define DEFAULT_FOLDER "migrations"

static bool by_time;

const Option author_options[] = {{0, "timestamp", NULL,
								  "number it by the time, also in a folder that counts",
								  &by_time},
								 {0}};

bool
author_counts_by_time(void)
{
	const char *numbering = project_value("numbering");

	options_refuse_if(numbering != NULL && !text_equals(numbering, "timestamp") &&
						  !text_equals(numbering, "count"),
					  "numbering in " PROJECT_FILE " must be one of: count, timestamp");
	return by_time || text_equals(numbering, "timestamp");
}

/* A lone word is more likely the rest of the migration's name than a new folder. */
static void
refuse_mistyped(const char *folder)
{
	Strings known = project_folders();
	Strings found;
	const char *nearest;

	if (files_is_folder(tree_name(folder).root) || strings_contain(&known, folder))
		return;
	found = files_find_migrations();
	for (int i = 0; i < found.count; i++)
		strings_add(&known, found.items[i]);
	nearest = strings_nearest(&known, tree_name(folder).root);
	if (nearest != NULL && text_distance(nearest, tree_name(folder).root) > 2)
		nearest = NULL;
	if (nearest == NULL && (known.count == 0 || strpbrk(folder, "/=") != NULL))
		return;
	report_fail(
		EXIT_USAGE, text_format("there is no folder \"%s\"", tree_name(folder).root),
		text_format("Did you mean \"%s\"? A name of several words needs quotes. To start "
					"another folder, create it first.",
					nearest != NULL ? nearest : known.items[0]));
}

/* The one that an argument names, or else the only one there is */
const char *
author_choose_folder(int argument)
{
	Strings folders = load_folders(argument, false);

	if (folders.count == 1)
		refuse_mistyped(folders.items[0]);
	if (folders.count == 0)
		folders = files_find_migrations();
	if (folders.count > 1)
		report_fail(EXIT_USAGE, "there are several folders of migrations, so name one",
					text_format("They are: %s.", strings_join(&folders, ", ")));
	return folders.count > 0 ? folders.items[0] : DEFAULT_FOLDER;
}

static bool
is_same_folder(const char *a, const char *b)
{
	char *left = realpath(tree_name(a).root, NULL);
	char *right = realpath(tree_name(b).root, NULL);
	bool is_same = text_equals(a, b) || (left != NULL && text_equals(left, right));

	free(left);
	free(right);
	return is_same;
}

/* Returns that folder.  If it is one of the project's, the others are read too. */
Tree *
author_read_folders(int argument, bool may_be_missing)
{
	const char *chosen = author_choose_folder(argument);
	Strings all = project_folders();
	int place = 0;

	while (place < all.count && !is_same_folder(all.items[place], chosen))
		place++;
	if (place == all.count)
	{
		all = (Strings){&chosen, 1};
		place = 0;
	}
	for (int i = 0; i < all.count; i++)
		tree_add(all.items[i], may_be_missing && i == place);
	return &trees[place];
}

/*
 * Calls a function that takes a value, a folder and more, and says which files to write.
 */
PGresult *
author_ask(const Tree *tree, const char *function, const char *first, const Strings *more)
{
	Query *query =
		QUERY(NULL, NULL, strings_as_array(&tree->paths), strings_as_array(&tree->sizes),
			  first, load_format(), load_placeholders(),
			  strings_as_array(&options.ignore), options.encoding);
	Text sql = {0};

	text_add(
		&sql,
		text_format(
			"SELECT * FROM migrator.%s($4, $2::pg_catalog.text[], " LOAD_CONTENTS_ARRAY
			", $5, $6, $7, $8",
			function));
	for (int i = 0; i < more->count; i++)
	{
		query->values[query->count++] = more->items[i];
		text_add(&sql, text_format(", $%d", query->count));
	}
	text_add(&sql, ")");
	query->sql = sql.data;
	query->bytes = &tree->contents;
	return query_run(query);
}

/* Makes the tree what the folder would be with these files. */
void
author_imagine(Tree *tree, const PGresult *files)
{
	Tree result = {tree->root, tree->ns, .was_sent = true};
	size_t offset = 0;

	for (int i = 0; i < PQntuples(files); i++)
		tree_add_file(&result, query_value(files, i, "path"),
					  query_value(files, i, "contents"),
					  strlen(query_value(files, i, "contents")));
	for (int i = 0; i < tree->paths.count; i++)
	{
		size_t size =
			tree->sizes.items[i] != NULL ? strtoul(tree->sizes.items[i], NULL, 10) : 0;

		if (!strings_contain(&(Strings){result.paths.items, PQntuples(files)},
							 tree->paths.items[i]))
			tree_add_file(&result, tree->paths.items[i],
						  size > 0 ? tree->contents.data + offset : "", size);
		offset += size;
	}
	*tree = result;
}

void
author_write(const Tree *tree, const PGresult *files)
{
	report_json_item("files", NULL);
	for (int i = 0; i < PQntuples(files); i++)
	{
		char *path = text_format("%s/%s", tree->root, query_value(files, i, "path"));
		Text json = {0};

		files_write(path, query_value(files, i, "contents"),
					text_equals(query_value(files, i, "replaces"), "t"));
		report_line("%s", path);
		text_add_json(&json, path);
		report_json_item("files", json.data);
	}
}
