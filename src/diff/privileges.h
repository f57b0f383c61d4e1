/*
 * privileges.h
 *	  From one list of privileges to another.
 */
#ifndef MIGRATOR_PRIVILEGES_H
#define MIGRATOR_PRIVILEGES_H

#include "diff/output.h"

extern void privileges_write(Output *output, const Fact *old, const Fact *new,
							 const Fact *old_parent);

#endif /* MIGRATOR_PRIVILEGES_H */
