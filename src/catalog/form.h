/*
 * form.h
 *	  The table "partial_form": the parts that stand in for a statement.
 */
#ifndef MIGRATOR_FORM_H
#define MIGRATOR_FORM_H

#include "plan/graph.h"

/* These are stored, so their values are fixed. */
#define PART_JOINS 1 /* no commit comes between it and the part before */
#define PART_BRIEF 2 /* it takes a lock that blocks others, and soon gives up waiting */
#define PART_FINAL 4 /* once any of it commits, it and those before it stay */
#define PART_FINDS_NULLS 8 /* its check stands for NOT NULL; arguments: column, table */

typedef struct Part
{
	const char *sql; /* one statement; for a routine, what a reader is shown */
	int flags;
	const char *undo; /* statements that remove what it has made, or NULL */
	const char *routine; /* the name of a PartRoutine, or NULL */
	List *arguments; /* of strings */
} Part;

typedef struct OnlineForm
{
	List *parts;
	int statements; /* how many of the script's it stands for */
	uint8 checksum[CHECKSUM_LENGTH]; /* of those */
	uint8 below[CHECKSUM_LENGTH]; /* of the rest of the script, or zeros */
	int done; /* how many parts are */
	List *position; /* strings: how far the next part's routine has come */
	Oid stored_parts; /* a TOAST value that is known to hold the parts, or InvalidOid */
} OnlineForm;

extern Part *form_part(const char *sql, int flags, const char *undo);
extern OnlineForm *form_fetch(const MigrationId *id, const char *tenant);
extern List *form_list(const char *ns, const char *tenant);
extern void form_store(const MigrationId *id, const char *tenant, OnlineForm *form);
extern void form_remove_namespace(const char *ns, const char *tenant);

#endif /* MIGRATOR_FORM_H */
