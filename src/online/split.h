/*
 * split.h
 *	  One statement taken apart: its jobs, and what is left of it.
 */
#ifndef MIGRATOR_SPLIT_H
#define MIGRATOR_SPLIT_H

#include "online/forms.h"

extern Split *split_make(GroupEffects *effects, const TokenList *tokens, Node *node,
						 Terms terms);
extern Split *split_whole(const char *sql);
extern void split_keep_wrapper(Split *split, const char *sql);
extern char *split_remainder(const Split *split);

#endif /* MIGRATOR_SPLIT_H */
