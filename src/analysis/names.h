/*
 * names.h
 *	  The names that the server will give to indexes and constraints.
 */
#ifndef MIGRATOR_NAMES_H
#define MIGRATOR_NAMES_H

#include "analysis/model.h"

/* Where a name is being chosen */
typedef struct Naming
{
	Model *model;
	const ModelRelation *table;
	List *reserved; /* names to pass over, though the model does not have them */
} Naming;

extern List *names_mentioned(Node *expression);
extern List *names_of_key(const Constraint *constraint, const char *new_column);
extern List *names_of_elements(const IndexStmt *index);
extern List *names_read_by(const IndexStmt *index);
extern bool names_include(List *names, const char *name);

extern char *names_choose_index(Naming naming, List *columns, char constraint_kind);
extern char *names_choose_constraint(Naming naming, const Constraint *constraint,
									 const char *new_column);
extern char *names_first_choice(const ModelRelation *table, List *columns,
								const char *label);
extern char *names_choose_helper(Naming naming, const char *stem);

#endif /* MIGRATOR_NAMES_H */
