/*
 * implicit.h
 *	  Code that a statement runs without calling it by name.
 */
#ifndef MIGRATOR_IMPLICIT_H
#define MIGRATOR_IMPLICIT_H

#include "nodes/parsenodes.h"

extern Node *implicit_checks(Oid type);
extern Node *implicit_checks_by_name(const TypeName *name);
extern Node *implicit_checks_of_call(Oid function);
extern List *implicit_operator_name(const Node *raw);
extern List *implicit_functions_of_operator(Oid operator_id);
extern List *implicit_functions_by_name(List *operator_name);
extern List *implicit_functions_of_aggregate(Oid aggregate);

#endif /* MIGRATOR_IMPLICIT_H */
