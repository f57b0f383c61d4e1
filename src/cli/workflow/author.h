/*
 * author.h
 *	  What the commands that write migration files have in common.
 */
#ifndef MIGRATOR_CLI_AUTHOR_H
#define MIGRATOR_CLI_AUTHOR_H

#include "workflow/load.h"

extern const Option author_options[];

extern bool author_counts_by_time(void);
extern const char *author_choose_folder(int argument);
extern Tree *author_read_folders(int argument, bool may_be_missing);
extern PGresult *author_ask(const Tree *tree, const char *function, const char *first,
							const Strings *more);
extern void author_imagine(Tree *tree, const PGresult *files);
extern void author_write(const Tree *tree, const PGresult *files);

#endif /* MIGRATOR_CLI_AUTHOR_H */
