/*
 * formats.h
 *	  The table of folder formats, and telling which one a folder has.
 */
#ifndef MIGRATOR_FORMATS_H
#define MIGRATOR_FORMATS_H

#include "source/formats/format.h"

extern const Format *formats_find(const char *name);
extern const Format *formats_detect(const Folder *folder);
extern bool formats_names_migration(const Folder *folder, const SourceFile *file);

#endif /* MIGRATOR_FORMATS_H */
