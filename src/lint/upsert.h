/*
 * upsert.h
 *	  When a concurrent build makes INSERT ... ON CONFLICT fail.
 */
#ifndef MIGRATOR_UPSERT_H
#define MIGRATOR_UPSERT_H

#include "analysis/action.h"

extern const char *upsert_check(const Action *action);

#endif /* MIGRATOR_UPSERT_H */
