/*
 * arrange.h
 *	  A table's statements, arranged for a table that has rows and users.
 */
#ifndef MIGRATOR_ARRANGE_H
#define MIGRATOR_ARRANGE_H

#include "diff/output.h"

extern List *arrange_statements(List *statements);

#endif /* MIGRATOR_ARRANGE_H */
