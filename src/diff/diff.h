/*
 * diff.h
 *	  From two snapshots to the statements between them.
 */
#ifndef MIGRATOR_DIFF_H
#define MIGRATOR_DIFF_H

#include "diff/output.h"

/* The snapshots are used up. */
typedef struct DiffRequest
{
	SchemaSnapshot *source;
	SchemaSnapshot *target;
	List *renames; /* of Rename * */
	bool is_undo; /* both are of this database, from after a migration and before it */
} DiffRequest;

extern List *diff_statements(const DiffRequest *request);
extern char *diff_comment(const char *text);
extern char *diff_script(List *statements);
extern List *diff_likely_renames(const DiffRequest *request);

#endif /* MIGRATOR_DIFF_H */
