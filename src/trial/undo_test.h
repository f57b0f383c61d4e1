/*
 * undo_test.h
 *	  Testing that each pending migration's down takes back its up.
 */
#ifndef MIGRATOR_UNDO_TEST_H
#define MIGRATOR_UNDO_TEST_H

#include "plan/plan.h"

typedef struct Verdict
{
	const MigrationId *id;
	const char *file; /* of the down, or else of the up; or NULL */
	bool tested;
	bool ok;
	const char *detail;
} Verdict;

extern List *undo_test(const Request *request);

#endif /* MIGRATOR_UNDO_TEST_H */
