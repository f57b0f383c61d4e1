/*
 * init.c
 *	  migrator init
 */
#include <ctype.h>
#include <string.h>
#include <unistd.h>

#include "command.h"
#include "files.h"
#include "project.h"
#include "tree.h"

#define DEFAULT_SECTION "primary"

static const char *format;

static const Option own[] = {
	{0, "format", "NAME", "the folders' format (default: detect)", .string = &format},
	{0}};

/* migrations/billing and billing/migrations both give "billing". */
static const char *
name_section(const char *folder, const Strings *taken, bool is_alone)
{
	char *path = text_format("%s", tree_name(folder).root);
	const char *name = DEFAULT_SECTION;

	if (strcasestr(files_name(path), "migrat") == NULL &&
		strcasestr(path, "migrat") != NULL)
		name = files_name(path);
	else if (!is_alone)
		name = strsep(&path, "/");
	if (strpbrk(name, "[]#;\"'\r\n") != NULL || *name == '\0')
		name = DEFAULT_SECTION;
	return strings_contain(taken, name) ? text_format("%s%d", name, taken->count + 1)
										: name;
}

/* A password does not belong in a file that is committed. */
static const char *
choose_url(const char *section, bool is_first)
{
	const char *url = options.dbname;
	char *variable = text_format("%s_DATABASE_URL", section);
	const char *user = url != NULL && strstr(url, "://") != NULL
						   ? strstr(url, "://") + strlen("://")
						   : "";

	if (is_first && url != NULL && strstr(url, "password") == NULL &&
		(strchr(user, '@') == NULL || strcspn(user, ":") > strcspn(user, "@")))
		return url;
	if (is_first && url != NULL)
		report_warning("the password was not written to the file",
					   "Put the whole URL in the variable DATABASE_URL.");
	for (char *c = variable; *c != '\0'; c++)
		*c = (char) (isalnum((unsigned char) *c) ? toupper((unsigned char) *c) : '_');
	return text_format("${%s}", is_first ? "DATABASE_URL" : variable);
}

static const char *
quote_if_needed(const char *word)
{
	if (strpbrk(word, " \t,#;'\"") == NULL)
		return word;
	return text_format(strchr(word, '"') != NULL ? "'%s'" : "\"%s\"", word);
}

static void
add_section(Text *text, Strings *sections, const char *name, const Strings *folders)
{
	Strings words = {0};

	for (int i = 0; i < folders->count; i++)
	{
		files_make_folders(text_format("%s/", tree_name(folders->items[i]).root));
		strings_add(&words, quote_if_needed(folders->items[i]));
	}
	text_add(text, text_format("\n[%s]\nurl = %s\nfolders = %s\n", name,
							   choose_url(name, sections->count == 0),
							   strings_join(&words, " ")));
	if (format != NULL)
		text_add(text, text_format("format = %s\n", format));
	strings_add(sections, name);
	report_note("  [%s]  %s", name, strings_join(folders, " "));
}

static ExitCode
run(void)
{
	Strings folders = {options.arguments.items + 1, options.arguments.count - 1};
	bool are_named = folders.count > 0;
	Strings sections = {0};
	Text text = {0};

	if (access(PROJECT_FILE, F_OK) == 0)
		report_fail(EXIT_USAGE, PROJECT_FILE " already exists",
					"Edit it, or remove it first.");
	if (!are_named)
		folders = files_find_migrations();
	if (folders.count == 0)
		strings_add(&folders, options.database != NULL
								  ? text_format("migrations/%s", options.database)
								  : "migrations");

	text_add(
		&text,
		"; Paths start at this file. --database NAME chooses a section; the first is the default.\n");
	text_add(&text,
			 access(".env", F_OK) == 0 ? "env_file = .env\n" : "; env_file = .env\n");
	if (are_named || folders.count == 1)
		add_section(&text, &sections,
					options.database != NULL
						? options.database
						: name_section(folders.items[0], &sections, true),
					&folders);
	for (int i = 0; i < folders.count && !are_named && folders.count > 1; i++)
		add_section(&text, &sections, name_section(folders.items[i], &sections, false),
					&(Strings){folders.items + i, 1});

	files_write(PROJECT_FILE, text.data, false);
	report_note("Wrote " PROJECT_FILE
				". Next: \"migrator new NAME\", \"migrator check\" and \"migrator up\".");
	report_json_item("files", "\"" PROJECT_FILE "\"");
	return EXIT_OK;
}

const Command command_init = {
	.name = "init",
	.needs_no_project = true,
	.purpose = PURPOSE_WRITE,
	.summary = "write migrator.ini",
	.description =
		"Writes migrator.ini, so that other commands need no folder and no URL. It finds the folder of migrations that is already there, or makes one.",
	.arguments = FOLDERS,
	.most = ANY_NUMBER,
	.options = {own},
	.example = "init",
	.run = run,
};
