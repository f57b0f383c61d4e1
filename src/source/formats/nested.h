/*
 * nested.h
 *	  Formats with a folder for each migration: diesel and prisma.
 */
#ifndef MIGRATOR_NESTED_H
#define MIGRATOR_NESTED_H

#include "source/formats/format.h"

extern char *nested_folder_of(const SourceFile *file, const char *name);
extern bool nested_claims_diesel(const Folder *folder, SourceFile *file,
								 const Format *format);
extern bool nested_claims_prisma(const Folder *folder, SourceFile *file,
								 const Format *format);
extern void nested_read_diesel(Folder *folder, SourceFile *file);
extern void nested_read_prisma(Folder *folder, SourceFile *file);

#endif /* MIGRATOR_NESTED_H */
