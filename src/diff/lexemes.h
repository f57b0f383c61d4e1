/*
 * lexemes.h
 *	  The words and signs of SQL that the server has written.
 */
#ifndef MIGRATOR_LEXEMES_H
#define MIGRATOR_LEXEMES_H

#include "syntax/script.h"

typedef struct Lexemes
{
	const char *text;
	int count;
	Span *items;
} Lexemes;

extern Lexemes lexemes_split(const char *text);
extern bool lexemes_is(const Lexemes *tokens, int at, const char *word);
extern bool lexemes_match(const Lexemes *tokens, int at, const Lexemes *pattern);
extern char *lexemes_text(const Lexemes *tokens, int first, int last);
extern char *lexemes_replace(const Lexemes *tokens, const char *const *replacements);

#endif /* MIGRATOR_LEXEMES_H */
