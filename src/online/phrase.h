/*
 * phrase.h
 *	  A statement's tokens, for cutting its text where the parser has found a clause.
 */
#ifndef MIGRATOR_PHRASE_H
#define MIGRATOR_PHRASE_H

#include "source/script.h"

typedef struct Phrase
{
	const char *sql;
	List *tokens; /* of Span * */
	int length; /* their number */
} Phrase;

/* A stretch of tokens is given by its first, and the one after its last. */
extern Phrase *phrase_read(const char *sql);
extern char *phrase_text(const Phrase *phrase, int from, int to);
extern bool phrase_is(const Phrase *phrase, int position, const char *word);
extern bool phrase_names(const Phrase *phrase, int position, const char *name);
extern bool phrase_mentions(const Phrase *phrase, const char *name);
extern bool phrase_has(const Phrase *phrase, const char *word, const char *next);
extern int phrase_find(const Phrase *phrase, int from, int to, const char *word);
extern int phrase_at(const Phrase *phrase, int location);
extern int phrase_after_name(const Phrase *phrase, int position);
extern int phrase_after_table(const Phrase *phrase, int location);
extern int phrase_after_group(const Phrase *phrase, int position);

#endif /* MIGRATOR_PHRASE_H */
