/*
 * directory.c
 *	  A folder's files from the server's own disk.
 *
 * Symbolic links are followed, as the caller may read any file of the server's
 * anyway.  What cannot be read is an error: a migration must not go missing.
 */
#include "postgres.h"

#include <sys/stat.h>

#include "catalog/pg_authid.h"
#include "mb/pg_wchar.h"
#include "miscadmin.h"
#include "storage/fd.h"
#include "utils/acl.h"

#include "source/directory.h"
#include "source/file.h"
#include "source/halves.h"

typedef struct Walk
{
	const char *root;
	List *ignore;
	List *files; /* of SourceFile * */
	List *folders; /* of char *: those found so far, from the root */
} Walk;

static void
check_access(bool succeeded, const char *path)
{
	if (!succeeded)
		ereport(
			ERROR, errcode(ERRCODE_MG_UNREADABLE_SOURCE),
			errmsg("could not read \"%s\": %m", path),
			errhint(
				"It must be on the server's host, where the server's user can read it. If it is a symbolic link, check where it leads."));
}

static char *
read_bytes(const char *path, size_t size)
{
	char *bytes = palloc(size + 1);
	FILE *stream = AllocateFile(path, PG_BINARY_R);
	size_t got;

	check_access(stream != NULL, path);
	got = fread(bytes, 1, size + 1, stream);
	check_access(!ferror(stream), path);
	FreeFile(stream);
	if (got != size)
		ereport(ERROR, errcode(ERRCODE_MG_UNREADABLE_SOURCE),
				errmsg("file \"%s\" changed while it was being read", path),
				errhint("Try again."));
	return bytes;
}

static void
visit(Walk *walk, char *path)
{
	char *full = psprintf("%s/%s", walk->root, path);
	struct stat status;
	SourceFile *file;

	check_access(stat(full, &status) == 0, full);
	file = file_create(path, NULL, 0);
	file_check_count(list_length(walk->files) + list_length(walk->folders));
	if (S_ISDIR(status.st_mode))
	{
		if (file->depth >= MAX_FOLDER_DEPTH)
			file_refuse(file, 0, "Look for a symbolic link to a folder that holds it.",
						"folders are nested more than %d deep", MAX_FOLDER_DEPTH);
		walk->folders = lappend(walk->folders, psprintf("%s/", path));
		return;
	}
	if (file_needs_contents(file->name))
	{
		if (!S_ISREG(status.st_mode))
			file_refuse(file, 0, "Remove it, or name it in ignore.",
						"it is not a regular file");
		file_check_size(path, status.st_size);
		file->bytes = read_bytes(full, status.st_size);
		file->size = (int) status.st_size;
	}
	walk->files = lappend(walk->files, file);
	pfree(full);
}

static void
list_folder(Walk *walk, const char *folder)
{
	char *full = psprintf("%s/%s", walk->root, folder);
	DIR *directory = AllocateDir(full);
	const struct dirent *entry;

	check_access(directory != NULL, full);
	while ((entry = ReadDir(directory, full)) != NULL)
	{
		char *path = psprintf("%s%s", folder, entry->d_name);

		CHECK_FOR_INTERRUPTS();
		if (file_is_passed_over(path, walk->ignore))
		{
			if (halves_may_be_up(entry->d_name) &&
				pg_verifymbstr(path, (int) strlen(path), true))
				walk->files = lappend(walk->files, file_create(path, NULL, 0));
			continue;
		}
		if (!pg_verifymbstr(path, (int) strlen(path), true))
			ereport(ERROR, errcode(ERRCODE_MG_UNREADABLE_SOURCE),
					errmsg("the name of a file in \"%s\" is not valid in encoding %s",
						   full, GetDatabaseEncodingName()),
					errhint("Rename it, or name it in ignore."));
		visit(walk, path);
	}
	FreeDir(directory);
}

/* A list of SourceFile.  A relative path starts at the data directory. */
List *
directory_read(const char *path, List *ignore)
{
	Walk walk = {.root = path, .ignore = ignore, .folders = list_make1("")};

	if (!has_privs_of_role(GetUserId(), ROLE_PG_READ_SERVER_FILES))
		ereport(
			ERROR, errcode(ERRCODE_INSUFFICIENT_PRIVILEGE),
			errmsg("permission denied to read a folder of the server's"),
			errdetail(
				"Only roles with privileges of the \"pg_read_server_files\" role may."),
			errhint("Send the files with migrator.load(), or use the migrator command."));
	if (*path == '\0')
		ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
				errmsg("path must not be empty"),
				errhint("Name the folder of migrations."));

	for (int i = 0; i < list_length(walk.folders); i++)
		list_folder(&walk, list_nth(walk.folders, i));
	return walk.files;
}
