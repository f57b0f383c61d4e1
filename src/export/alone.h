/*
 * alone.h
 *	  A statement that commits by itself, in a script that may have been cut off in it.
 */
#ifndef MIGRATOR_EXPORT_ALONE_H
#define MIGRATOR_EXPORT_ALONE_H

#include "lib/stringinfo.h"

#include "export/units.h"

extern void alone_write(StringInfo out, const Unit *unit);

#endif /* MIGRATOR_EXPORT_ALONE_H */
