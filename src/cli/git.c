/*
 * git.c
 *	  A folder of migrations as it was at a commit.
 */
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "files.h"
#include "git.h"
#include "report.h"

/* Runs git in a folder, and returns whether it succeeded.  "input" may be NULL. */
static bool
run_git(const char *folder, const char *const *arguments, const char *input, Text *result)
{
	FILE *source = tmpfile();
	int status = 1;
	int ends[2];
	ssize_t got;
	pid_t child;

	if (source == NULL || fputs(input != NULL ? input : "", source) < 0 ||
		fseek(source, 0, SEEK_SET) != 0 || pipe(ends) != 0 || (child = fork()) < 0)
		report_fail(EXIT_FAILED, text_format("cannot run git: %s", strerror(errno)),
					NULL);
	if (child == 0)
	{
		dup2(fileno(source), STDIN_FILENO);
		dup2(ends[1], STDOUT_FILENO);
		if (chdir(folder) == 0)
			execvp("git", (char *const *) arguments);
		fprintf(stderr, "migrator: cannot run git: %s\n", strerror(errno));
		_exit(EXIT_FAILURE);
	}
	close(ends[1]);
	while ((got = read(ends[0], text_reserve(result, BUFSIZ), BUFSIZ)) > 0)
		result->length += got;
	text_add(result, "");
	close(ends[0]);
	fclose(source);
	waitpid(child, &status, 0);
	return status == 0;
}

/* The first line of what git prints, or NULL if it fails */
static const char *
ask_git(const char *folder, const char *const *arguments)
{
	Text answer = {0};

	if (!run_git(folder, arguments, NULL, &answer))
		return NULL;
	answer.data[strcspn(answer.data, "\n")] = '\0';
	return answer.data;
}

static char *
read_all(const char *folder, const char *const *arguments, const char *input,
		 const char **end)
{
	Text answer = {0};

	if (!run_git(folder, arguments, input, &answer))
		report_fail(EXIT_FAILED,
					text_format("git %s failed in \"%s\"", arguments[1], folder), NULL);
	*end = answer.data + answer.length;
	return answer.data;
}

/*
 * Paths from the folder.  Given "objects", adds a line for each that cat-file can read.
 */
static Strings
list_files(const char *folder, const char *commit, Text *objects)
{
	Strings paths = {0};
	const char *end;

	/* An entry is MODE, a space, TYPE, a space, the object's name, a tab and the path. */
	for (const char *entry = read_all(
			 folder, (const char *[]){"git", "ls-tree", "-r", "-z", commit, NULL}, NULL,
			 &end);
		 entry < end; entry += strlen(entry) + 1)
	{
		const char *object = strstr(entry, " blob ");
		const char *tab = strchr(entry, '\t');

		if (object == NULL || tab == NULL || object > tab)
			continue;
		strings_add(&paths, tab + 1);
		object += strlen(" blob ");
		if (objects != NULL)
			text_add(objects,
					 text_format("%.*s %s\n", (int) (tab - object), object,
								 text_starts_with(entry, "120000") ? "link" : "file"));
	}
	return paths;
}

static const char *
find_commit(const char *folder, const char *ref)
{
	const char *commit =
		ask_git(folder, (const char *[]){"git", "rev-parse", "--quiet", "--verify",
										 "--end-of-options",
										 text_format("%s^{commit}", ref), NULL});

	if (commit == NULL)
		report_fail(
			EXIT_USAGE,
			text_format(
				"--since names \"%s\", which is neither a migration nor a commit that git knows",
				ref),
			"In a shallow clone, fetch it first, as with \"git fetch origin main\" for origin/main.");
	return commit;
}

/*
 * Returns the folder as it is at a ref.  What the ref has gained since it parted from
 * this branch is also added to "now", as a merge would add it.
 */
Tree
git_read_tree(Tree *now, const char *ref)
{
	const char *commit = find_commit(now->root, ref);
	const char *parting =
		ask_git(now->root, (const char *[]){"git", "merge-base", commit, "HEAD", NULL});
	Tree then = {.root = now->root, .ns = now->ns, .was_sent = true};
	Text objects = {0};
	Strings paths = list_files(now->root, commit, &objects);
	Strings shared = parting != NULL ? list_files(now->root, parting, NULL) : paths;
	const char *end;
	const char *at = read_all(
		now->root,
		(const char *[]){"git", "cat-file", "--batch=%(objectsize) %(rest)", NULL},
		objects.data, &end);

	for (int i = 0; i < paths.count; i++)
	{
		char *kind;
		Text file = {.length = strtoul(at, &kind, 10)};

		file.data = strchr(at, '\n');
		if (file.data == NULL || file.data + file.length >= end)
			report_fail(
				EXIT_FAILED,
				text_format("git could not read \"%s\" at %s", paths.items[i], ref),
				NULL);
		at = ++file.data + file.length + 1;

		/* A link's target may lie outside the repository, so it is taken as it is now. */
		if (text_starts_with(kind, " link"))
		{
			file = (Text){0};
			if (!files_read(text_format("%s/%s", now->root, paths.items[i]), &file))
				continue;
		}
		tree_add_file(&then, paths.items[i], file.data, file.length);
		if (!strings_contain(&now->paths, paths.items[i]) &&
			!strings_contain(&shared, paths.items[i]))
			tree_add_file(now, paths.items[i], file.data, file.length);
	}
	return then;
}
