/*
 * sectioned.h
 *	  Formats with markers: dbmate, goose, sql-migrate and node-pg-migrate.
 */
#ifndef MIGRATOR_SECTIONED_H
#define MIGRATOR_SECTIONED_H

#include "source/formats/format.h"

extern bool sectioned_claims(const Folder *folder, SourceFile *file,
							 const Format *format);
extern Definition *sectioned_add(Folder *folder, SourceFile *file, const char *serial,
								 const char *sort_key, const char *name);
extern void sectioned_read_dbmate(Folder *folder, SourceFile *file);
extern void sectioned_read_goose(Folder *folder, SourceFile *file);
extern void sectioned_read_sql_migrate(Folder *folder, SourceFile *file);
extern void sectioned_read_node(Folder *folder, SourceFile *file);

#endif /* MIGRATOR_SECTIONED_H */
