/*
 * group.h
 *	  Statements that must commit together, and the parts that they run as.
 */
#ifndef MIGRATOR_GROUP_H
#define MIGRATOR_GROUP_H

#include "lint/forecast.h"
#include "online/outline.h"
#include "online/surroundings.h"

typedef struct Group Group;

extern int group_least_size;

extern Group *group_begin(const Outline *outline, Model *model, bool is_due,
						  bool assumes_rows);
extern bool group_add(Group *group, int number);
extern bool group_wants(const Group *group, int number);
extern Forecast *group_finish(Group *group);

#endif /* MIGRATOR_GROUP_H */
