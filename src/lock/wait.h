/*
 * wait.h
 *	  Waiting for another run, without ever costing it a deadlock.
 */
#ifndef MIGRATOR_WAIT_H
#define MIGRATOR_WAIT_H

#include "storage/lock.h"

#define LOCK_TIMEOUT_MESSAGE "canceling statement due to lock timeout"

typedef struct Wait
{
	LOCKTAG tag;
	LOCKMODE mode;
	bool keep; /* hold it to the end of the transaction, or only wait until it is free */

	/* The holder's sign for us to give way; NULL if we hold no snapshot */
	const LOCKTAG *building;
} Wait;

extern bool wait_is_free(const LOCKTAG *tag, LOCKMODE mode);
extern void wait_for(const Wait *wait);
extern void wait_sleep(long milliseconds);

#endif /* MIGRATOR_WAIT_H */
