/*
 * tree.h
 *	  The folders that the command was given, read from disk.
 */
#ifndef MIGRATOR_CLI_TREE_H
#define MIGRATOR_CLI_TREE_H

#include <libpq-fe.h>
#include <stdint.h>

#include "text.h"

typedef struct Tree
{
	const char *root;
	const char *ns; /* as given, or NULL until the server has said */
	Strings paths;
	Strings sizes; /* NULL where only the name is sent */
	Text contents; /* all the files, end to end */
	bool was_sent; /* so its warnings have been shown */
	bool is_older; /* than what is stored, which ignore_newer has left alone */
	bool is_template;
	PGresult *loaded; /* the rows of its latest load */
} Tree;

typedef struct TreeFile
{
	const char *path; /* from the working folder, if the namespace's folder is known */
	const char *bytes; /* NULL if we do not have them */
	size_t size;
} TreeFile;

extern Tree *trees;
extern int tree_count;

extern Tree tree_name(const char *argument);
extern void tree_add_file(Tree *tree, const char *path, const char *bytes, size_t size);
extern uint64_t tree_stamp(const char *argument);
extern void tree_add(const char *argument, bool may_be_missing);
extern const Tree *tree_find(const char *ns);
extern TreeFile tree_locate(const char *ns, const char *path);

#endif /* MIGRATOR_CLI_TREE_H */
