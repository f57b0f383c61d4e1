/*
 * define.h
 *	  Changing one stored definition.
 */
#ifndef MIGRATOR_DEFINE_H
#define MIGRATOR_DEFINE_H

#include "source/definition.h"

extern const char *define_register(Definition *definition);
extern void define_unregister(const char *ns, const char *serial);
extern void define_unregister_repeatable(const char *ns, const char *name);
extern void define_repair(const char *ns, const char *serial, const char *up);
extern int define_approve(const char *ns);
extern void define_template(const char *ns);

#endif /* MIGRATOR_DEFINE_H */
