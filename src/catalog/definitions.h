/*
 * definitions.h
 *	  The tables "definition" and "superseded".
 */
#ifndef MIGRATOR_DEFINITIONS_H
#define MIGRATOR_DEFINITIONS_H

#include "utils/snapshot.h"

#include "catalog/vouching.h"
#include "source/definition.h"

/* A definition, with the names of the roles that vouch for each of its texts */
typedef struct Stored
{
	Definition definition; /* up.text is NULL unless it was asked for */
	List *up_vouchers;
	List *down_vouchers;
	List *condition_vouchers;
} Stored;

extern List *definitions_read_migrations(const char *ns, Snapshot snapshot);
extern void definitions_visit(const char *ns, bool (*keep)(const Stored *, void *),
							  void *arg);
extern Stored *definitions_fetch(const MigrationId *id, bool with_up);
extern char *definitions_fetch_start(const MigrationId *id, int bytes);
extern Stored *definitions_fetch_superseded(const MigrationId *id, const uint8 *checksum);
extern void definitions_add(const Stored *stored);
extern void definitions_update(const Stored *stored);
extern void definitions_archive(const MigrationId *id);
extern void definitions_remove(const MigrationId *id);
extern int definitions_vouch(const char *ns, Vouching *vouching);

#endif /* MIGRATOR_DEFINITIONS_H */
