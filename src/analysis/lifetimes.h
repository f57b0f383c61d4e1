/*
 * lifetimes.h
 *	  The tables and indexes that a statement creates, renames or drops, by name alone.
 */
#ifndef MIGRATOR_LIFETIMES_H
#define MIGRATOR_LIFETIMES_H

#include "nodes/parsenodes.h"

#include "syntax/script.h"

/* It comes to be if it has only a new name, and goes if it has only an old one. */
typedef struct NameChange
{
	const char *old_name;
	const char *new_schema; /* NULL unless the statement creates it and says where */
	const char *new_name;

	/*
	 * It is a table that outlasts the connection, and that is not dropped with a parent.
	 */
	bool stands_alone;
} NameChange;

extern List *lifetimes_read(const Node *statement);
extern bool lifetimes_may_hide_drops(const Node *statement, Span text);

#endif /* MIGRATOR_LIFETIMES_H */
