/*
 * files.c
 *	  Reading and writing the files of a project, and finding its migrations.
 */
#include <dirent.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <sys/stat.h>
#include <unistd.h>

#include "files.h"
#include "report.h"

#define MOST_BYTES (256L * 1024 * 1024)
#define SEARCH_DEPTH 8

/* Returns false, with errno set, if it cannot be read. */
bool
files_read(const char *path, Text *bytes)
{
	FILE *stream = fopen(path, "rb");
	size_t got;
	int cause;

	if (stream == NULL)
		return false;
	while (bytes->length <= MOST_BYTES &&
		   (got = fread(text_reserve(bytes, BUFSIZ), 1, BUFSIZ, stream)) > 0)
		bytes->length += got;
	cause = ferror(stream) ? errno : bytes->length > MOST_BYTES ? EFBIG : 0;
	fclose(stream);
	text_add(bytes, "");
	errno = cause;
	return cause == 0;
}

/* From a pipe */
char *
files_read_to_end(int descriptor)
{
	Text text = {0};
	ssize_t got;

	while ((got = read(descriptor, text_reserve(&text, BUFSIZ), BUFSIZ)) > 0 ||
		   (got < 0 && errno == EINTR))
		text.length += got > 0 ? got : 0;
	text_add(&text, "");
	return text.data;
}

static void
add_character(Text *text, unsigned code)
{
	int length = code < 0x80 ? 1 : code < 0x800 ? 2 : code < 0x10000 ? 3 : 4;
	char bytes[4];

	for (int i = length - 1; i > 0; i--, code >>= 6)
		bytes[i] = (char) (0x80 | (code & 0x3F));
	bytes[0] = (char) (length == 1 ? code : (0xFF00U >> length) | code);
	text_add_bytes(text, bytes, length);
}

/* "low" is the place of the low byte in each pair. */
static Text
from_utf16(const Text *bytes, int low)
{
	const unsigned char *at = (const unsigned char *) bytes->data;
	unsigned pending = 0;
	Text text = {0};

	text_add(&text, "");
	for (size_t i = 0; i + 1 < bytes->length; i += 2)
	{
		unsigned unit = at[i + low] | (unsigned) at[i + 1 - low] << 8;

		if ((unit & 0xFC00) == 0xD800)
			pending = 0x10000 + ((unit & 0x3FF) << 10);
		else
			add_character(&text,
						  (unit & 0xFC00) == 0xDC00 ? pending + (unit & 0x3FF) : unit);
	}
	return text;
}

/*
 * A text file, with no byte-order mark and UTF-16 made UTF-8; NULL if it does not exist
 */
char *
files_read_text(const char *path)
{
	Text text = {0};

	if (!files_read(path, &text))
	{
		if (errno == ENOENT)
			return NULL;
		report_fail(EXIT_USAGE,
					text_format("cannot read \"%s\": %s", path, strerror(errno)), NULL);
	}
	if (text.length >= 2 &&
		(text_starts_with(text.data, "\xFF\xFE") || text.data[1] == '\0'))
		text = from_utf16(&text, 0);
	else if (text.length >= 2 &&
			 (text_starts_with(text.data, "\xFE\xFF") || text.data[0] == '\0'))
		text = from_utf16(&text, 1);
	if (strlen(text.data) != text.length)
		report_fail(EXIT_USAGE,
					text_format("\"%s\" is not text in UTF-8 or UTF-16", path),
					"Save it as UTF-8.");
	while (text_starts_with(text.data, "\xEF\xBB\xBF"))
		text.data += strlen("\xEF\xBB\xBF");
	return text.data;
}

static void
check_written(bool succeeded, const char *path)
{
	if (!succeeded)
		report_fail(EXIT_FOLDER,
					text_format("cannot write \"%s\": %s", path, strerror(errno)), NULL);
}

/* Makes each folder that the path has a slash after. */
void
files_make_folders(const char *path)
{
	for (const char *slash = path; (slash = strchr(slash + 1, '/')) != NULL;)
	{
		const char *folder = text_format("%.*s", (int) (slash - path), path);

		check_written(mkdir(folder, 0777) == 0 || errno == EEXIST, folder);
	}
}

/* No file is ever left half written. */
void
files_write(const char *path, const char *contents, bool replaces)
{
	const char *first = replaces ? text_format("%s.new", path) : path;
	FILE *stream;
	bool written;
	int cause;

	files_make_folders(path);
	stream = fopen(first, "wx");
	check_written(stream != NULL, first);
	written = fputs(contents, stream) >= 0;
	written = fclose(stream) == 0 && written && (!replaces || rename(first, path) == 0);
	cause = errno;
	if (!written)
		remove(first);
	errno = cause;
	check_written(written, path);
}

bool
files_is_folder(const char *path)
{
	struct stat status;

	return stat(path, &status) == 0 && S_ISDIR(status.st_mode);
}

const char *
files_name(const char *path)
{
	return strrchr(path, '/') != NULL ? strrchr(path, '/') + 1 : path;
}

/*
 * The paths of what a folder holds, in order, but for what is hidden; "" is the working
 * one
 */
Strings
files_list(const char *folder)
{
	struct dirent **entries = NULL;
	int count = scandir(*folder != '\0' ? folder : ".", &entries, NULL, versionsort);
	Strings paths = {0};

	for (int i = 0; i < count; i++)
	{
		if (*entries[i]->d_name != '.')
			strings_add(&paths, text_format("%s%s%s", folder, *folder != '\0' ? "/" : "",
											entries[i]->d_name));
		free(entries[i]);
	}
	free(entries);
	return paths;
}

/* Whether it has a SQL file whose name has this start */
static bool
holds_sql(const char *folder, const char *start)
{
	Strings paths = files_list(folder);

	for (int i = 0; i < paths.count; i++)
	{
		const char *name = files_name(paths.items[i]);
		const char *dot = strrchr(name, '.');

		if (dot != NULL && strcasecmp(dot, ".sql") == 0 && text_starts_with(name, start))
			return true;
	}
	return false;
}

/* Some formats have a subfolder for each migration. */
static bool
looks_like_migrations(const char *folder, const Strings *inner)
{
	bool found = inner->count == 0 || holds_sql(folder, "");

	for (int i = 0; i < inner->count && !found; i++)
		found = holds_sql(inner->items[i], "");
	return found;
}

/*
 * A subfolder whose files carry its name, as in primary/primary__0001_x.sql, stands
 * alone.
 */
static void
add_found(Strings *found, const char *folder)
{
	Strings inner = files_list(folder);
	int before = found->count;

	for (int i = 0; i < inner.count; i++)
	{
		if (holds_sql(inner.items[i], text_format("%s__", files_name(inner.items[i]))))
			strings_add(found, inner.items[i]);
	}
	if (found->count == before)
		strings_add(found, folder);
}

/* The folders under the working one that look like migrations, nearest first */
Strings
files_find_migrations(void)
{
	static const char *const others[] = {"node_modules", "vendor", "target",  "dist",
										 "build",		 "venv",   "testdata"};
	const Strings passed_over = {(const char **) others, lengthof(others)};
	Strings level = files_list("");
	Strings found = {0};

	for (int depth = 0; depth < SEARCH_DEPTH && level.count > 0; depth++)
	{
		Strings next = {0};

		for (int i = 0; i < level.count; i++)
		{
			const char *path = level.items[i];
			const char *name = files_name(path);
			bool is_named = strcasestr(name, "migration") != NULL ||
							text_equals(name, "migrate") || text_equals(name, "drizzle");
			struct stat status;
			Strings inner;

			if (strings_contain(&passed_over, name) ||
				(is_named ? stat : lstat)(path, &status) != 0 || !S_ISDIR(status.st_mode))
				continue;
			inner = files_list(path);
			if ((is_named && looks_like_migrations(path, &inner)) ||
				holds_sql(path, "V1__"))
				add_found(&found, path);
			else
			{
				for (int j = 0; j < inner.count; j++)
					strings_add(&next, inner.items[j]);
			}
		}
		level = next;
	}
	return found;
}
