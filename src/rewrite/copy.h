/*
 * copy.h
 *	  The part that copies tables, and ends with them locked and their copies complete.
 */
#ifndef MIGRATOR_REWRITE_COPY_H
#define MIGRATOR_REWRITE_COPY_H

#include "script/part_call.h"

extern bool copy_step(PartCall *call);
extern void copy_undo(const Part *part);

#endif /* MIGRATOR_REWRITE_COPY_H */
