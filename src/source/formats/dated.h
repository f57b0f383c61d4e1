/*
 * dated.h
 *	  Files that are named by a date with dashes.
 */
#ifndef MIGRATOR_DATED_H
#define MIGRATOR_DATED_H

#include "source/formats/format.h"

extern bool dated_claims(const Folder *folder, SourceFile *file, const Format *format);
extern void dated_read(Folder *folder, SourceFile *file);

#endif /* MIGRATOR_DATED_H */
