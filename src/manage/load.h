/*
 * load.h
 *	  What loading a folder needs to know of the history.
 */
#ifndef MIGRATOR_LOAD_H
#define MIGRATOR_LOAD_H

#include "source/folder.h"

extern void load_read(Folder *folder);
extern List *load_find_pending(const Folder *folder);

#endif /* MIGRATOR_LOAD_H */
