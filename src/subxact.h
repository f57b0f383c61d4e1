/*
 * subxact.h
 *	  Catching errors, in a subtransaction or out of one.
 */
#ifndef MIGRATOR_SUBXACT_H
#define MIGRATOR_SUBXACT_H

#include "utils/resowner.h"

typedef struct Subxact
{
	int level; /* of the transaction that it was begun in */
	ResourceOwner owner;
} Subxact;

extern Subxact subxact_begin(void);
extern void subxact_release(Subxact subxact);
extern void subxact_rollback(Subxact subxact);
extern ErrorData *subxact_catch(void (*action)(void *), void *arg);
extern bool subxact_error_is(const ErrorData *error, const char *message);

#endif /* MIGRATOR_SUBXACT_H */
