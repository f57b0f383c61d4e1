/*
 * directory.h
 *	  A folder's files from the server's own disk.
 */
#ifndef MIGRATOR_DIRECTORY_H
#define MIGRATOR_DIRECTORY_H

#include "nodes/pg_list.h"

extern List *directory_read(const char *path, List *ignore);

#endif /* MIGRATOR_DIRECTORY_H */
