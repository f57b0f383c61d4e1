/*
 * changes.h
 *	  The record of who changed what, outside migrations.
 */
#ifndef MIGRATOR_CHANGES_H
#define MIGRATOR_CHANGES_H

#include "schema/objects.h"

extern List *changes_read_expected(void);
extern List *changes_keep_watched(List *actual);
extern void changes_widen(List *actual);
extern List *changes_read_latest(void);
extern const SchemaObject *changes_explain(List *latest, const Difference *difference);
extern void changes_add(const Difference *difference, const char *role, TimestampTz time);

extern void changes_note(List *parents, List *identities);
extern void changes_note_renames(void);

#endif /* MIGRATOR_CHANGES_H */
