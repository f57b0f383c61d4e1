/*
 * conversion.h
 *	  How a column's values get to another type.
 */
#ifndef MIGRATOR_CONVERSION_H
#define MIGRATOR_CONVERSION_H

#include "schema/template.h"

extern const char *conversion_write(Filling *filling);
extern bool conversion_is_assignment(const Fact *old, const Fact *new);
extern bool conversion_stays_in_family(const Fact *old, const Fact *new);

#endif /* MIGRATOR_CONVERSION_H */
