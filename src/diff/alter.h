/*
 * alter.h
 *	  The statements that change a fact's attributes in place.
 */
#ifndef MIGRATOR_ALTER_H
#define MIGRATOR_ALTER_H

#include "diff/output.h"

extern bool alter_is_compared(const char *attribute);
extern List *alter_differences(const Fact *old, const Fact *new);
extern const char *alter_find_unruled(const Fact *old, const Fact *new);
extern const char *alter_write(Output *output, const Fact *old, const Fact *new);
extern void alter_finish_creation(Output *output, const Fact *new);
extern void alter_write_aspects(Output *output, const Fact *old, const Fact *new,
								const Fact *old_parent);

#endif /* MIGRATOR_ALTER_H */
