/*
 * group.h
 *	  Statements that must commit together, and the parts that they run as.
 */
#ifndef MIGRATOR_GROUP_H
#define MIGRATOR_GROUP_H

#include "online/group_effects.h"
#include "online/planned_group.h"
#include "online/table_facts.h"
#include "online/transaction_map.h"

typedef struct Group Group;

extern int group_least_size;

extern Group *group_begin(const TransactionMap *map, Model *model, bool is_due,
						  bool assumes_rows, const TableFacts *tables);
extern bool group_add(Group *group, int number);
extern bool group_wants(const Group *group, int number);
extern PlannedGroup *group_finish(Group *group);

#endif /* MIGRATOR_GROUP_H */
