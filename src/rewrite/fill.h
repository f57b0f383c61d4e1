/*
 * fill.h
 *	  Filling the copy with the rows that one snapshot sees.
 */
#ifndef MIGRATOR_REWRITE_FILL_H
#define MIGRATOR_REWRITE_FILL_H

#include "rewrite/status.h"

extern void fill_copy(Rewrite *rewrite);

#endif /* MIGRATOR_REWRITE_FILL_H */
