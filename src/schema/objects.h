/*
 * objects.h
 *	  Listing the objects of the schema, and comparing two lists.
 */
#ifndef MIGRATOR_OBJECTS_H
#define MIGRATOR_OBJECTS_H

#include "catalog/watched.h"

/* At most one of the two is NULL. */
typedef struct Difference
{
	SchemaObject *before;
	SchemaObject *after;
} Difference;

/* These return lists of SchemaObject *, sorted. */
extern List *objects_read(void);
extern List *objects_read_parts(List *parents);
extern List *objects_read_names(void);
extern List *objects_remember(void);
extern List *objects_read_again(void);

extern int objects_compare(const ListCell *a, const ListCell *b);
extern SchemaObject *objects_find(List *sorted, const SchemaObject *key);
extern List *objects_diff(List *before, List *after);
extern bool objects_agree(const SchemaObject *a, const SchemaObject *b);

static inline SchemaObject *
difference_object(const Difference *difference)
{
	return difference->after != NULL ? difference->after : difference->before;
}

static inline const char *
difference_name(const Difference *difference)
{
	if (difference->before == NULL)
		return "added";
	return difference->after == NULL ? "removed" : "changed";
}

#endif /* MIGRATOR_OBJECTS_H */
