/*
 * tern.h
 *	  tern's files.
 */
#ifndef MIGRATOR_TERN_H
#define MIGRATOR_TERN_H

#include "source/formats/format.h"

extern bool tern_claims(const Folder *folder, SourceFile *file, const Format *format);
extern void tern_read(Folder *folder, SourceFile *file);

#define TERN_SEPARATOR "---- create above / drop below ----"

#endif /* MIGRATOR_TERN_H */
