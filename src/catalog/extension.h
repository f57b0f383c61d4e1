/*
 * extension.h
 *	  Finding the extension's own objects.
 */
#ifndef MIGRATOR_EXTENSION_H
#define MIGRATOR_EXTENSION_H

/* Oldest first */
typedef enum Release
{
	RELEASE_UNKNOWN,
	RELEASE_0_1_0,
	RELEASE_0_2_0,
	RELEASE_0_3_0
} Release;

extern char *extension_find(void);
extern void extension_enter(void);
extern bool extension_has(Release release);
extern Oid extension_oid(void);
extern Oid extension_schema(void);
extern Oid extension_relation(const char *name);

#endif /* MIGRATOR_EXTENSION_H */
