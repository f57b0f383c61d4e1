/*
 * flyway.h
 *	  Flyway's format.
 */
#ifndef MIGRATOR_FLYWAY_H
#define MIGRATOR_FLYWAY_H

#include "source/formats/format.h"

extern bool flyway_is_name(const char *stem);
extern bool flyway_is_baseline(const char *path);
extern bool flyway_claims(const Folder *folder, SourceFile *file, const Format *format);
extern void flyway_read(Folder *folder, SourceFile *file);
extern void flyway_finish(Folder *folder);

#endif /* MIGRATOR_FLYWAY_H */
