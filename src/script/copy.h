/*
 * copy.h
 *	  COPY FROM stdin, with the rows that follow it in the script.
 */
#ifndef MIGRATOR_COPY_H
#define MIGRATOR_COPY_H

#include "nodes/parsenodes.h"

#include "syntax/script.h"

extern uint64 copy_from_script(const CopyStmt *copy, const char *sql, Span rows);

#endif /* MIGRATOR_COPY_H */
