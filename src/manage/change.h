/*
 * change.h
 *	  What a definition means for the one that is stored.
 */
#ifndef MIGRATOR_CHANGE_H
#define MIGRATOR_CHANGE_H

#include "catalog/definitions.h"
#include "catalog/journal.h"
#include "catalog/written.h"
#include "source/compare.h"

typedef enum ChangeKind
{
	CHANGE_NONE,
	CHANGE_VOUCH, /* the same, but the caller does not yet vouch for it */
	CHANGE_ADD,
	CHANGE_UPDATE,
	CHANGE_EDIT, /* other up SQL for a versioned migration that is applied */
	CHANGE_REMOVE
} ChangeKind;

typedef struct Change
{
	ChangeKind kind;
	const Stored *old; /* NULL for CHANGE_ADD */
	Stored new; /* what to store; it has no up SQL where the old one stays */
	Written written; /* to store with it */
	bool applied; /* to the database or any tenant; known from CHANGE_UPDATE on */
	bool renamed;
	Difference difference; /* for CHANGE_EDIT */
} Change;

extern Change *change_work_out(const Definition *definition, const Stored *old);
extern Change *change_removal(const Stored *old);
extern bool change_is_needed(const Change *change);
extern void change_refuse_edit(const Change *change);
extern void change_check_partial(const Change *change);
extern void change_write(const Change *change, Journal *journal);
extern const char *change_action(const Change *change);

#endif /* MIGRATOR_CHANGE_H */
