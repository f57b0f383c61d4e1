/*
 * assemble.h
 *	  From a folder's files to definitions.
 */
#ifndef MIGRATOR_ASSEMBLE_H
#define MIGRATOR_ASSEMBLE_H

#include "source/folder.h"

extern void assemble_folder(Folder *folder);

#endif /* MIGRATOR_ASSEMBLE_H */
