/*
 * git.h
 *	  A folder of migrations as it was at a commit.
 */
#ifndef MIGRATOR_CLI_GIT_H
#define MIGRATOR_CLI_GIT_H

#include "tree.h"

extern Tree git_read_tree(Tree *now, const char *ref);

#endif /* MIGRATOR_CLI_GIT_H */
