/*
 * tokens.h
 *	  The words and signs of SQL that the server has written.
 */
#ifndef MIGRATOR_TOKENS_H
#define MIGRATOR_TOKENS_H

#include "source/script.h"

typedef struct Tokens
{
	const char *text;
	int count;
	Span *items;
} Tokens;

extern Tokens tokens_split(const char *text);
extern bool tokens_is(const Tokens *tokens, int at, const char *word);
extern bool tokens_match(const Tokens *tokens, int at, const Tokens *pattern);
extern char *tokens_text(const Tokens *tokens, int first, int last);
extern char *tokens_replace(const Tokens *tokens, const char *const *replacements);
extern List *tokens_parse(const char *sql);

#endif /* MIGRATOR_TOKENS_H */
