/*
 * written.h
 *	  The table "as_written".
 */
#ifndef MIGRATOR_WRITTEN_H
#define MIGRATOR_WRITTEN_H

#include "plan/graph.h"

/* Each is NULL if the stored SQL is as it was written, or if that is not known. */
typedef struct Written
{
	const char *up;
	const char *down;
} Written;

extern Written written_fetch(const MigrationId *id);
extern void written_store(const MigrationId *id, Written written);

#endif /* MIGRATOR_WRITTEN_H */
