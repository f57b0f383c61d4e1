/*
 * undo.h
 *	  Undoing migrations, after asking.
 */
#ifndef MIGRATOR_CLI_UNDO_H
#define MIGRATOR_CLI_UNDO_H

#include "workflow/load.h"

typedef struct Undo
{
	/* What the command asks for */
	bool all;
	bool only; /* keep to the folders' namespaces */
	bool with_dependents;

	const char *count; /* NULL with a target or with all */
	Target target;
	Strings namespaces;
	Strings labels; /* of what is to be undone */
	LoadRows steps; /* the same, with ns, serial and sort_key */
} Undo;

extern void undo_confirm(const Strings *labels);
extern void undo_run(Undo *undo, int count);

#endif /* MIGRATOR_CLI_UNDO_H */
