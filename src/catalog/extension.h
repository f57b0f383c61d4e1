/*
 * extension.h
 *	  Finding the extension's own objects.
 */
#ifndef MIGRATOR_EXTENSION_H
#define MIGRATOR_EXTENSION_H

extern char *extension_find(void);
extern void extension_enter(void);
extern bool extension_is_updated(void);
extern Oid extension_oid(void);
extern Oid extension_schema(void);
extern Oid extension_relation(const char *name);

#endif /* MIGRATOR_EXTENSION_H */
