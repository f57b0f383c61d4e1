/*
 * derive.h
 *	  Writing a migration's undo from what it does to the schema.
 */
#ifndef MIGRATOR_DERIVE_H
#define MIGRATOR_DERIVE_H

#include "plan/plan.h"

typedef struct Derived
{
	const MigrationId *id;
	const char *down; /* NULL if it could not be written; a warning has said why */
	List *hazards; /* of char * */
} Derived;

extern List *derive_pending(const Request *request);
extern void derive_install(void);

#endif /* MIGRATOR_DERIVE_H */
