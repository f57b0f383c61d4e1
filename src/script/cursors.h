/*
 * cursors.h
 *	  The cursors that a script has opened.
 */
#ifndef MIGRATOR_CURSORS_H
#define MIGRATOR_CURSORS_H

#include "nodes/pg_list.h"

extern List *cursors_list(List *except);
extern bool cursors_end_transaction(List *except);
extern void cursors_close(List *except);

#endif /* MIGRATOR_CURSORS_H */
