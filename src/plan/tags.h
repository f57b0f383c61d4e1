/*
 * tags.h
 *	  Choosing migrations by their tags.
 */
#ifndef MIGRATOR_TAGS_H
#define MIGRATOR_TAGS_H

#include "plan/goal.h"
#include "plan/graph.h"

extern void tags_define_settings(void);
extern bool tags_pass(const Request *request, List *tags);
extern bool tags_omit(const Migration *migration);

#endif /* MIGRATOR_TAGS_H */
