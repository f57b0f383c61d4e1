/*
 * migration.h
 *	  One migration, as a part of a psql script.
 */
#ifndef MIGRATOR_EXPORT_MIGRATION_H
#define MIGRATOR_EXPORT_MIGRATION_H

#include "lib/stringinfo.h"

#include "export/units.h"

extern void migration_write(StringInfo out, const Task *task, List *units,
							const char *history_table);

#endif /* MIGRATOR_EXPORT_MIGRATION_H */
