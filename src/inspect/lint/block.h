/*
 * block.h
 *	  Finding the SQL commands that are written out in a DO block.
 */
#ifndef MIGRATOR_BLOCK_H
#define MIGRATOR_BLOCK_H

#include "nodes/parsenodes.h"

extern List *block_statements(const DoStmt *block);

#endif /* MIGRATOR_BLOCK_H */
