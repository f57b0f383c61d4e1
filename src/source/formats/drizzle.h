/*
 * drizzle.h
 *	  Drizzle's two layouts.
 */
#ifndef MIGRATOR_DRIZZLE_H
#define MIGRATOR_DRIZZLE_H

#include "datatype/timestamp.h"

#include "source/formats/format.h"

#define DRIZZLE_JOURNAL "meta/_journal.json"

extern bool drizzle_claims(const Folder *folder, SourceFile *file, const Format *format);
extern void drizzle_read(Folder *folder, SourceFile *file);
extern const char *drizzle_creation_key(const MigrationId *id);
extern bool drizzle_was_created_at(const MigrationId *id, const char *milliseconds);
extern char *drizzle_extend_journal(const Folder *folder, const char *tag,
									TimestampTz now);

#endif /* MIGRATOR_DRIZZLE_H */
