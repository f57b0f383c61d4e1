/*
 * tokens.h
 *	  A statement's tokens, for cutting its text where the parser has found a clause.
 */
#ifndef MIGRATOR_TOKENS_H
#define MIGRATOR_TOKENS_H

#include "syntax/script.h"

typedef struct TokenList
{
	const char *sql;
	List *spans; /* of Span * */
	int length; /* their number */
} TokenList;

/* A stretch of tokens is given by its first, and the one after its last. */
extern TokenList *tokens_read(const char *sql);
extern TokenList tokens_of(const Statement *statement);
extern Span tokens_get(const TokenList *tokens, int position);
extern List *tokens_keep(const List *spans);
extern bool tokens_span_is(Span token, const char *word);
extern char *tokens_text(const TokenList *tokens, int from, int to);
extern bool tokens_is(const TokenList *tokens, int position, const char *word);
extern bool tokens_among(const TokenList *tokens, int position, const char *words);
extern bool tokens_names(const TokenList *tokens, int position, const char *name);
extern bool tokens_mentions(const TokenList *tokens, const char *name);
extern bool tokens_has(const TokenList *tokens, const char *word, const char *next);
extern int tokens_find(const TokenList *tokens, int from, int to, const char *word);
extern int tokens_at(const TokenList *tokens, int location);
extern int tokens_after_name(const TokenList *tokens, int position);
extern int tokens_after_table(const TokenList *tokens, int location);
extern int tokens_after_group(const TokenList *tokens, int position);

#endif /* MIGRATOR_TOKENS_H */
