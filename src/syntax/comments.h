/*
 * comments.h
 *	  Finding the line comments of a script.
 */
#ifndef MIGRATOR_COMMENTS_H
#define MIGRATOR_COMMENTS_H

#include "syntax/script.h"

typedef struct Comment
{
	Span text; /* from its dashes to the end of its line */
	int line;
	bool own_line; /* nothing but white space comes before it */
	bool in_statement; /* there has been SQL since the last semicolon */
	int tokens_before; /* only ever compared, to tell whether SQL lies between */
} Comment;

typedef struct CommentReader
{
	const char *text;
	const char *next;
	const char *counted; /* "line" is the line of this byte */
	int line;
	int tokens;
	int unclosed_line; /* where a quote or block comment starts that never ends, or 0 */

	Span first; /* token of the current statement; start is NULL between statements */
	Span previous;
	bool reads_rows;
	bool sets_strings;
	bool standard_strings;
} CommentReader;

extern void comments_open(CommentReader *reader, const char *text);
extern bool comments_next(CommentReader *reader, Comment *comment);

#endif /* MIGRATOR_COMMENTS_H */
