/*
 * markers.h
 *	  The comments that mean something to a migration tool.
 */
#ifndef MIGRATOR_MARKERS_H
#define MIGRATOR_MARKERS_H

#include "syntax/comments.h"

/* Whose marker it is; those that nobody would write as prose come first. */
typedef enum Dialect
{
	DIALECT_DBMATE,
	DIALECT_GOOSE,
	DIALECT_SQL_MIGRATE,
	DIALECT_TERN,
	DIALECT_NATIVE,
	DIALECT_NODE,
	DIALECT_DRIZZLE,
	DIALECT_UNREAD, /* of a tool whose folders we do not read */
	DIALECT_NONE
} Dialect;

typedef enum MarkerKind
{
	MARKER_UP,
	MARKER_DOWN,
	MARKER_NEAR_DOWN, /* someone may have meant it to start a down section */
	MARKER_UNKNOWN, /* has a tool's prefix, but is none of its markers */
	MARKER_BREAK, /* ends a statement, with or without a semicolon */
	MARKER_NO_EFFECT,
	MARKER_NO_TRANSACTION,
	MARKER_IRREVERSIBLE,
	MARKER_VOIDS_DOWN,
	MARKER_AUTOCOMMIT,
	MARKER_DEPENDS_ON,
	MARKER_TAGS,
	MARKER_SEED,
	MARKER_CONDITION
} MarkerKind;

typedef struct Marker
{
	Dialect dialect;
	MarkerKind kind;
	const char *argument; /* the rest of its line, trimmed */
	Comment comment;
} Marker;

typedef struct Markers
{
	List *list; /* of Marker *, in the order of the text */
	int tokens; /* in the whole text, as Comment.tokens_before counts them */
	int unclosed_line;
} Markers;

extern Markers *markers_find(const char *text);
extern const Marker *markers_first(const Markers *markers, Dialect dialect,
								   MarkerKind kind);
extern Dialect markers_dialect(const Markers *markers);
extern bool markers_line_says(const char *line, const char *phrase);
extern char *markers_quote(const Marker *marker);
extern void markers_end_statement(const Marker *marker);

#endif /* MIGRATOR_MARKERS_H */
