/*
 * stamp.h
 *	  Telling which relations may read differently than at an earlier time.
 */
#ifndef MIGRATOR_STAMP_H
#define MIGRATOR_STAMP_H

#include "catalog/objectaddress.h"
#include "nodes/pg_list.h"

typedef struct Stamp Stamp;

extern Stamp *stamp_take(void);
extern bool stamp_covers(Oid catalog);
extern Oid stamp_relation_of(const Stamp *stamp, ObjectAddress object);
extern bool stamp_compare(Stamp *earlier, Stamp *later, List *wanted, List **relids);
extern bool stamp_is_affected(const Stamp *stamp, Oid relid);
extern List *stamp_dependencies(const Stamp *stamp, bool only_affected);

#endif /* MIGRATOR_STAMP_H */
