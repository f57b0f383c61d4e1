/*
 * temporary.h
 *	  The objects in this connection's temporary schema.
 */
#ifndef MIGRATOR_TEMPORARY_H
#define MIGRATOR_TEMPORARY_H

#include "catalog/dependency.h"

extern ObjectAddresses *temporary_list(const ObjectAddresses *except);
extern void temporary_drop(const ObjectAddresses *except);

#endif /* MIGRATOR_TEMPORARY_H */
