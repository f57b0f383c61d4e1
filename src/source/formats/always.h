/*
 * always.h
 *	  Putting the native format's RA__ files before its ROC__ files.
 */
#ifndef MIGRATOR_ALWAYS_H
#define MIGRATOR_ALWAYS_H

#include "source/folder.h"

extern void always_put_first(Folder *folder);

#endif /* MIGRATOR_ALWAYS_H */
