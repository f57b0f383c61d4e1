/*
 * load.h
 *	  What loading a folder needs to know of the history.
 */
#ifndef MIGRATOR_LOAD_H
#define MIGRATOR_LOAD_H

#include "source/folder.h"

extern void load_read(Folder *folder);
extern List *load_find_pending(const Folder *folder);
extern const MigrationId *load_last_id(const Folder *folder);
extern bool load_is_older(const Folder *folder);

#endif /* MIGRATOR_LOAD_H */
