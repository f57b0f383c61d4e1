/*
 * conversion.h
 *	  How a column's values get to another type.
 */
#ifndef MIGRATOR_CONVERSION_H
#define MIGRATOR_CONVERSION_H

#include "schema/template.h"

extern const char *conversion_write(Filling *filling);

#endif /* MIGRATOR_CONVERSION_H */
