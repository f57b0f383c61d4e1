/*
 * trust.h
 *	  Whose SQL a caller may be made to run.
 */
#ifndef MIGRATOR_TRUST_H
#define MIGRATOR_TRUST_H

#include "plan/graph.h"

extern List *trust_add_caller(List *vouchers);
extern void trust_require(const MigrationId *id, const char *part, List *vouchers);

#endif /* MIGRATOR_TRUST_H */
