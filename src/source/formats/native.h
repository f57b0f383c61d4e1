/*
 * native.h
 *	  The native format.
 */
#ifndef MIGRATOR_NATIVE_H
#define MIGRATOR_NATIVE_H

#include "source/formats/format.h"

extern bool native_claims(const Folder *folder, SourceFile *file, const Format *format);
extern void native_read(Folder *folder, SourceFile *file);
extern void native_finish(Folder *folder);

#endif /* MIGRATOR_NATIVE_H */
