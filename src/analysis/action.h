/*
 * action.h
 *	  Taking a statement apart into what it does to each relation.
 */
#ifndef MIGRATOR_ACTION_H
#define MIGRATOR_ACTION_H

#include "storage/lockdefs.h"

#include "analysis/model.h"

typedef struct Action
{
	Model *model;
	ModelRelation *relation;
	const Node *node; /* the statement, or one command of an ALTER TABLE */
	bool recurses; /* it does not say ONLY */
	LOCKMODE lock;
	bool scans; /* a query reads all of the relation */
	ModelRelation
		*partition_of; /* if the relation must be shown to fit its bounds there */
	const PartitionBoundSpec *bound; /* the new partition's, with partition_of */
	bool is_attached; /* the relation is that new partition, and not the default one */
	bool is_online; /* it will run in a form that does not block */
} Action;

extern List *action_list(Model *model, const Node *statement);

extern const char *action_table_name(const Action *action);
extern const AlterTableCmd *action_command(const Action *action, AlterTableType type);
extern const ColumnDef *action_new_column(const Action *action);
extern List *action_constraints(const Action *action);
extern const Constraint *action_constraint(const Action *action, ConstrType type);
extern char action_constraint_kind(const Constraint *constraint);
extern List *action_tables(const char *schema, bool clustered);
extern bool action_has_option(List *options, const char *name);

#endif /* MIGRATOR_ACTION_H */
