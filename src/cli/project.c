/*
 * project.c
 *	  What migrator.ini says.
 *
 * A section's keys add to those above the first section, and flags beat both.  A
 * variable is looked up when its value is needed, so a command that needs no database
 * needs no URL.
 */
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <sys/stat.h>
#include <unistd.h>

#include "config.h"
#include "files.h"
#include "options.h"
#include "project.h"
#include "report.h"

#define PLACEHOLDER "placeholder."
#define SETTING "migrator."
#define SCRATCH_SETTING "scratch."

static const char *const keys[] = {
	"env_file",
	"url",
	"folders",
	"schema_file",
	"exclude",
	"scratch",
	"scratch_database",
	"scratch_role",
	"scratch_setup",
	"format",
	"ignore",
	"encoding",
	"numbering",
	"secrets",
	SETTING "batch_max_lag",
	SETTING "derive_down",
	SETTING "lint",
	SETTING "lint_assume_rows",
	SETTING "lock_timeout",
	SETTING "omit_tags",
	SETTING "online",
	SETTING "online_max_rate",
	SETTING "online_min_size",
	SETTING "online_split_blocks",
	SETTING "out_of_order",
	SETTING "retry_timeout",
	SETTING "skip_tags",
	SETTING "swap_timeout",
	SETTING "tags",
	SETTING "wait_timeout",
};

static const char *path; /* NULL if there is no file */
static const char *base = ""; /* its folder, from the working one; ends with a slash */
static Strings sections;
static Entry *entries;
static int entry_count;
static Strings settings;

/* A file in a folder above could be anyone's, as in /tmp. */
static void
find_file(void)
{
	struct stat start;
	struct stat here;
	struct stat above;

	for (const char *folder = ""; stat(".", &start) == 0;
		 folder = text_format("../%s", folder))
	{
		if (stat(text_format("%s" PROJECT_FILE, folder), &here) == 0 &&
			(*folder == '\0' || here.st_uid == start.st_uid || here.st_uid == geteuid()))
		{
			base = folder;
			path = text_format("%s" PROJECT_FILE, folder);
			return;
		}
		if (access(text_format("%s.git", folder), F_OK) == 0 ||
			stat(text_format("%s.", folder), &here) != 0 ||
			stat(text_format("%s..", folder), &above) != 0 ||
			(here.st_ino == above.st_ino && here.st_dev == above.st_dev))
			return;
	}
}

static void
check_key(const Entry *entry)
{
	Strings known = {0};
	const char *nearest;

	for (int i = 0; i < lengthof(keys); i++)
	{
		if (strcasecmp(keys[i], entry->key) == 0)
			return;
		strings_add(&known, keys[i]);
	}
	if (strncasecmp(entry->key, PLACEHOLDER, strlen(PLACEHOLDER)) == 0 ||
		strncasecmp(entry->key, SCRATCH_SETTING, strlen(SCRATCH_SETTING)) == 0)
		return;
	strings_add(&known, text_format("placeholder%s", strchr(entry->key, '.') != NULL
														 ? strchr(entry->key, '.')
														 : ".NAME"));
	nearest = strings_nearest(&known, entry->key);
	config_refuse(entry, text_format("unknown key \"%s\"", entry->key),
				  nearest != NULL
					  ? text_format("Did you mean \"%s\"?", nearest)
					  : text_format("The keys are %s.", strings_join(&known, ", ")));
}

static void
take_entry(const Entry *entry)
{
	if (entry->key == NULL)
	{
		if (strings_contain(&sections, entry->section))
			config_refuse(entry,
						  text_format("there is already a section [%s]", entry->section),
						  "Merge the two, or rename one.");
		strings_add(&sections, entry->section);
		return;
	}
	check_key(entry);
	for (int i = 0; i < entry_count; i++)
	{
		if (entries[i].section == entry->section &&
			strcasecmp(entries[i].key, entry->key) == 0)
			config_refuse(entry,
						  text_format("\"%s\" is already set on line %d", entry->key,
									  entries[i].line),
						  "Keep one. A list goes on one line, with spaces between.");
	}
	entries = text_allocate(entries, (entry_count + 1) * sizeof(Entry));
	entries[entry_count++] = *entry;
}

static void
choose_section(void)
{
	const char *chosen = options.database != NULL ? options.database
						 : sections.count > 0	  ? sections.items[0]
												  : NULL;
	int kept = 0;

	if (chosen != NULL && !strings_contain(&sections, chosen))
		report_unknown(
			text_format("%s has no section [%s]", path, chosen), chosen, &sections,
			"--database ",
			text_format("Its sections are: %s. To name a database on the server, use -d.",
						strings_join(&sections, ", ")));
	for (int i = 0; i < entry_count; i++)
	{
		if (entries[i].section == NULL || text_equals(entries[i].section, chosen))
			entries[kept++] = entries[i];
	}
	entry_count = kept;
}

/* NULL if it is not set */
static const Entry *
find_entry(const char *key)
{
	for (int i = entry_count - 1; i >= 0; i--)
	{
		if (strcasecmp(entries[i].key, key) == 0)
			return &entries[i];
	}
	return NULL;
}

static const char *
expand(const Entry *entry, const char *value)
{
	const char *missing;

	value = config_expand(value, &missing);
	if (missing != NULL)
		config_refuse(entry, text_format("the variable %s is not set", missing),
					  "Set it in the environment, or in the file that env_file names.");
	return value;
}

/* NULL if it is not set, or empty */
const char *
project_value(const char *key)
{
	const Entry *entry = find_entry(key);
	const char *value = entry != NULL ? expand(entry, config_value(entry)) : "";

	return *value != '\0' ? value : NULL;
}

static const char *
from_base(const char *file)
{
	return file == NULL || *file == '/' ? file : text_format("%s%s", base, file);
}

/* The same for a key that names a file, as a path from the working folder */
const char *
project_file(const char *key)
{
	return from_base(project_value(key));
}

/* The words of a key that is a list */
Strings
project_list(const char *key)
{
	const Entry *entry = find_entry(key);
	Strings words = entry != NULL ? config_words(entry) : (Strings){0};

	for (int i = 0; i < words.count; i++)
		words.items[i] = expand(entry, words.items[i]);
	return words;
}

/* Of two lines for one variable the last counts, but the real environment beats both. */
static void
take_variable(const Entry *entry)
{
	static Strings ours;
	const char *value = config_value(entry);
	const char *missing;

	if (getenv(entry->key) != NULL && !strings_contain(&ours, entry->key))
		return;
	strings_add(&ours, entry->key);
	setenv(entry->key, *entry->text == '\'' ? value : config_expand(value, &missing),
		   true);
}

static void
fill_options(void)
{
	Strings ignore = project_list("ignore");
	Strings secrets = project_list("secrets");

	options.format = options.format != NULL ? options.format : project_value("format");
	options.encoding =
		options.encoding != NULL ? options.encoding : project_value("encoding");
	for (int i = 0; i < ignore.count; i++)
		strings_add(&options.ignore, ignore.items[i]);
	for (int i = 0; i < secrets.count; i++)
		strings_add(&options.secrets, secrets.items[i]);
	for (const Entry *entry = entries; entry < entries + entry_count; entry++)
	{
		if (strncasecmp(entry->key, SETTING, strlen(SETTING)) == 0)
			strings_add(&settings, text_format("%s=%s", entry->key,
											   expand(entry, config_value(entry))));
	}
}

void
project_read(void)
{
	int secret_flags = options.secrets.count;

	find_file();
	if (path != NULL)
	{
		config_read(path, true, take_entry);
		choose_section();
		if (project_file("env_file") != NULL)
			config_read(project_file("env_file"), false, take_variable);
		fill_options();
	}
	else if (options.database != NULL &&
			 !files_is_folder(text_format("migrations/%s", options.database)))
		report_fail(
			EXIT_USAGE,
			"--database names a section of " PROJECT_FILE ", and there is no such file",
			"Have \"migrator init\" write one. To name a database on the server, use -d.");

	for (int i = 0; i < secret_flags; i++)
	{
		if (getenv(options.secrets.items[i]) == NULL)
			report_fail(EXIT_USAGE,
						text_format("--secret needs the variable %s, which is not set",
									options.secrets.items[i]),
						"Export it first.");
	}
}

const char *
project_path(void)
{
	return path;
}

/* To go on would migrate whichever database the PG* variables name. */
static void
refuse_unread_url(const Entry *entry)
{
	const char *text = files_read_text(from_base(".env"));

	for (const char *line = text; line != NULL; line = strchr(line, '\n'))
	{
		line += strspn(line, " \t\r\n");
		line += text_starts_with(line, "export ") ? strlen("export ") : 0;
		if (text_starts_with(line, "DATABASE_URL") &&
			strchr(" \t=", line[strlen("DATABASE_URL")]) != NULL)
			config_refuse(
				entry, "DATABASE_URL is set only in .env, which is not read",
				"Add \"env_file = .env\" at the top, or remove this line to use the PG* variables.");
	}
}

/* NULL leaves it to the PG* variables, as ${DATABASE_URL} does while that is not set. */
const char *
project_url(void)
{
	const Entry *entry = find_entry("url");
	const char *url;

	if (entry == NULL || text_equals(config_value(entry), "${DATABASE_URL}"))
	{
		url = getenv("DATABASE_URL");
		if (entry != NULL && url == NULL && project_file("env_file") == NULL)
			refuse_unread_url(entry);
		return url;
	}
	url = project_value("url");
	if (url == NULL)
		config_refuse(entry, "the url is empty",
					  "Give it a value, or remove the line to use the PG* variables.");
	return url;
}

/* Whether project_url() has all the variables that it needs */
bool
project_has_url(void)
{
	const Entry *entry = find_entry("url");
	const char *missing = NULL;

	return entry == NULL || text_equals(config_value(entry), "${DATABASE_URL}") ||
		   (*config_expand(config_value(entry), &missing) != '\0' && missing == NULL);
}

/* The value of the key "url", or NULL if that or a variable in it is not set */
const char *
project_own_url(void)
{
	const Entry *entry = find_entry("url");
	const char *missing = NULL;
	const char *url = entry != NULL ? config_expand(config_value(entry), &missing) : "";

	return *url != '\0' && missing == NULL ? url : NULL;
}

/* The keys scratch.NAME, each as NAME=VALUE */
Strings
project_scratch_settings(void)
{
	Strings pairs = {0};

	for (const Entry *entry = entries; entry < entries + entry_count; entry++)
	{
		if (strncasecmp(entry->key, SCRATCH_SETTING, strlen(SCRATCH_SETTING)) == 0)
			strings_add(&pairs, text_format("%s=%s", entry->key + strlen(SCRATCH_SETTING),
											expand(entry, config_value(entry))));
	}
	return pairs;
}

/* Each is [NAMESPACE=]DIR. */
Strings
project_folders(void)
{
	Strings folders = project_list("folders");

	for (int i = 0; i < folders.count; i++)
	{
		const char *folder = folders.items[i];
		int length =
			folder[strcspn(folder, "=/")] == '=' ? (int) strcspn(folder, "=") + 1 : 0;

		folders.items[i] =
			text_format("%.*s%s", length, folder, from_base(folder + length));
	}
	if (path == NULL && options.database != NULL)
		strings_add(&folders, text_format("migrations/%s", options.database));
	return folders;
}

/* Each is NAME=VALUE. */
const Strings *
project_settings(void)
{
	return &settings;
}

static bool
is_given(const char *name)
{
	bool found = strings_contain(&options.secrets, name);

	for (int i = 0; i < options.placeholders.count; i++)
		found |=
			text_starts_with(options.placeholders.items[i], text_format("%s=", name));
	return found;
}

/*
 * The project's and then those of --set, each as NAME=VALUE.  The last of a name counts.
 */
Strings
project_placeholders(void)
{
	Strings pairs = {0};

	for (const Entry *entry = entries; entry < entries + entry_count; entry++)
	{
		if (strncasecmp(entry->key, PLACEHOLDER, strlen(PLACEHOLDER)) == 0 &&
			!is_given(entry->key + strlen(PLACEHOLDER)))
			strings_add(&pairs, text_format("%s=%s", entry->key + strlen(PLACEHOLDER),
											expand(entry, config_value(entry))));
	}
	for (int i = 0; i < options.placeholders.count; i++)
		strings_add(&pairs, options.placeholders.items[i]);
	return pairs;
}
