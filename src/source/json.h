/*
 * json.h
 *	  Definitions from the JSON that sync() takes.
 */
#ifndef MIGRATOR_JSON_H
#define MIGRATOR_JSON_H

#include "nodes/pg_list.h"
#include "utils/jsonb.h"

extern List *json_read_definitions(const char *ns, Jsonb *document);
extern void json_check_order(List *definitions);
extern Jsonb *json_chain(Jsonb *document);

#endif /* MIGRATOR_JSON_H */
