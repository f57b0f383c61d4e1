/*
 * tree.c
 *	  The folders that the command was given, read from disk.
 *
 * Every name goes to the server, which decides what it means.  Contents go only
 * for the kinds of file that some format reads.  Symbolic links are followed,
 * and what cannot be read is an error: a migration must not go missing.
 */
#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <fnmatch.h>
#include <ftw.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <sys/stat.h>
#include <unistd.h>

#include "options.h"
#include "report.h"
#include "tree.h"

#define MOST_DEPTH 32
#define MOST_FILES 500000
#define MOST_BYTES (1000L * 1000 * 1000) /* one message holds under 1 GB */

Tree *trees;
int tree_count;

static _Noreturn void
refuse(const Tree *tree, const char *path, const char *cause)
{
	report_fail(EXIT_FOLDER,
				text_format("cannot read \"%s%s%s\": %s", tree->root,
							*path != '\0' ? "/" : "", path, cause),
				*path != '\0' ? "Mend it, or leave it out with --ignore."
							  : "Name the folder that holds the migrations.");
}

static bool
needs_contents(const char *name)
{
	static const char *const endings[] = {".sql", ".sql.conf", "metadata.toml",
										  "_journal.json", "sqitch.plan"};
	size_t length = strlen(name);

	for (int i = 0; i < lengthof(endings); i++)
	{
		if (length >= strlen(endings[i]) &&
			strcasecmp(name + length - strlen(endings[i]), endings[i]) == 0)
			return true;
	}
	return false;
}

static bool
is_passed_over(const char *path, const char *name)
{
	for (int i = 0; i < options.ignore.count; i++)
	{
		if (fnmatch(options.ignore.items[i], path, 0) == 0 ||
			fnmatch(options.ignore.items[i], name, 0) == 0)
			return true;
	}
	return *name == '.';
}

/* The server needs the name of an ignored migration, to ignore its undo as well. */
static bool
may_have_undo(const char *name)
{
	bool found = name[0] == 'V' && name[1] >= '0' && name[1] <= '9';

	for (const char *c = name; *c != '\0'; c++)
		found |= (c == name || c[-1] == '.') && strncasecmp(c, "up.", strlen("up.")) == 0;
	return found && *name != '.' && text_is_utf8(name, strlen(name));
}

/* Returns how many bytes it added.  Only a file that is not small is asked its size. */
static size_t
add_contents(Tree *tree, int folder, const char *path, const char *name)
{
	size_t start = tree->contents.length;
	size_t wanted = BUFSIZ;
	int descriptor = openat(folder, name, O_RDONLY);
	struct stat status;
	ssize_t got;

	if (descriptor < 0)
		refuse(tree, path, strerror(errno));
	do
	{
		if (tree->contents.length + wanted > MOST_BYTES)
			refuse(tree, path, "with it, the folder holds more than 1 GB of SQL");
		got = read(descriptor, text_reserve(&tree->contents, wanted), wanted);
		if (got < 0)
			refuse(tree, path, strerror(errno));
		tree->contents.length += got;
		wanted = BUFSIZ;
		if (tree->contents.length - start == BUFSIZ && fstat(descriptor, &status) == 0 &&
			status.st_size > BUFSIZ)
			wanted = status.st_size;
	} while (got > 0);
	close(descriptor);
	return tree->contents.length - start;
}

static int
depth_of(const char *path)
{
	int depth = 0;

	for (; (path = strchr(path, '/')) != NULL; path++)
		depth++;
	return depth;
}

/* A folder is added to those that are still to be listed. */
static void
visit(Tree *tree, int folder, const char *path, const struct dirent *entry,
	  Strings *folders)
{
	const char *name = entry->d_name;
	struct stat status = {.st_mode = S_IFREG};

	if (!text_is_utf8(name, strlen(name)))
		refuse(tree, path, "its name is not valid UTF-8");
	if (entry->d_type != DT_REG && fstatat(folder, name, &status, 0) != 0)
		refuse(tree, path,
			   errno == ENOENT ? "it is a symbolic link to nothing" : strerror(errno));
	if (tree->paths.count + folders->count > MOST_FILES)
		refuse(tree, "", text_format("it holds more than %d files", MOST_FILES));

	if (S_ISDIR(status.st_mode))
	{
		if (depth_of(path) >= MOST_DEPTH)
			refuse(tree, path,
				   "folders are nested too deeply, as when a symbolic link makes a loop");
		strings_add(folders, text_format("%s/", path));
		return;
	}
	if (needs_contents(name) && !S_ISREG(status.st_mode))
		refuse(tree, path, "it is not a regular file");
	strings_add(&tree->paths, path);
	strings_add(&tree->sizes,
				needs_contents(name)
					? text_format("%zu", add_contents(tree, folder, path, name))
					: NULL);
}

static void
list_folder(Tree *tree, const char *folder, Strings *folders)
{
	DIR *directory = opendir(text_format("%s/%s", tree->root, folder));

	if (directory == NULL)
		refuse(tree, folder, strerror(errno));
	for (;;)
	{
		const struct dirent *entry;
		const char *path;

		errno = 0;
		entry = readdir(directory);
		if (entry == NULL)
			break;
		path = text_format("%s%s", folder, entry->d_name);
		if (!is_passed_over(path, entry->d_name))
			visit(tree, dirfd(directory), path, entry, folders);
		else if (may_have_undo(entry->d_name))
		{
			strings_add(&tree->paths, path);
			strings_add(&tree->sizes, NULL);
		}
	}
	if (errno != 0)
		refuse(tree, folder, strerror(errno));
	closedir(directory);
}

/* The argument is [NAMESPACE=]DIR.  Nothing is read yet. */
Tree
tree_name(const char *argument)
{
	size_t length = strcspn(argument, "=/");
	Tree tree = {0};
	char *root;

	if (argument[length] == '=' && access(argument, F_OK) != 0)
	{
		tree.ns = text_format("%.*s", (int) length, argument);
		argument += length + 1;
	}
	options_refuse_if(*argument == '\0', "a folder's name must not be empty");
	root = text_format("%s", argument);
	for (length = strlen(root); length > 1 && root[length - 1] == '/'; length--)
		root[length - 1] = '\0';
	tree.root = root;
	return tree;
}

/* For a file that comes from elsewhere than the disk */
void
tree_add_file(Tree *tree, const char *path, const char *bytes, size_t size)
{
	const char *name = strrchr(path, '/') != NULL ? strrchr(path, '/') + 1 : path;
	bool is_read = needs_contents(name) && !is_passed_over(path, name);

	if (!text_is_utf8(path, strlen(path)))
		return;
	strings_add(&tree->paths, path);
	strings_add(&tree->sizes, is_read ? text_format("%zu", size) : NULL);
	text_add_bytes(&tree->contents, bytes, is_read ? size : 0);
}

static uint64_t stamp_sum;

static int
add_to_stamp(const char *path, const struct stat *status, int kind, struct FTW *place)
{
	uint64_t hash;

	if (kind != FTW_F || path[place->base] == '.' || !needs_contents(path + place->base))
		return 0;
	hash = (uint64_t) status->st_mtim.tv_sec * 1000000007 + status->st_mtim.tv_nsec +
		   status->st_size;
	for (; *path != '\0'; path++)
		hash = hash * 1099511628211 + (unsigned char) *path;
	stamp_sum += hash;
	return 0;
}

/* A number that changes when a migration's file in a folder does */
uint64_t
tree_stamp(const char *argument)
{
	stamp_sum = 0;
	nftw(tree_name(argument).root, add_to_stamp, MOST_DEPTH, 0);
	return stamp_sum;
}

void
tree_add(const char *argument, bool may_be_missing)
{
	Tree tree = tree_name(argument);
	Strings folders = {0};

	if (!may_be_missing || access(tree.root, F_OK) == 0)
		strings_add(&folders, "");
	for (int i = 0; i < folders.count; i++)
		list_folder(&tree, folders.items[i], &folders);
	trees = text_allocate(trees, (tree_count + 1) * sizeof(Tree));
	trees[tree_count++] = tree;
}

/* The folder of a namespace, or NULL */
const Tree *
tree_find(const char *ns)
{
	for (const Tree *tree = trees; tree < trees + tree_count; tree++)
	{
		if (text_equals(tree->ns, ns))
			return tree;
	}
	return NULL;
}

/* Finds a file that the server has named. */
TreeFile
tree_locate(const char *ns, const char *path)
{
	const Tree *tree = tree_find(ns);
	TreeFile file = {path};
	size_t offset = 0;

	if (tree == NULL)
		return file;

	file.path = text_format("%s/%s", tree->root, path);
	for (int i = 0; i < tree->paths.count; i++)
	{
		size_t size =
			tree->sizes.items[i] != NULL ? strtoul(tree->sizes.items[i], NULL, 10) : 0;

		if (size > 0 && text_equals(tree->paths.items[i], path))
			return (TreeFile){file.path, tree->contents.data + offset, size};
		offset += size;
	}
	return file;
}
