/*
 * model.h
 *	  The schema as it will be when a pending statement is reached.
 */
#ifndef MIGRATOR_MODEL_H
#define MIGRATOR_MODEL_H

#include "nodes/parsenodes.h"
#include "utils/hsearch.h"

#include "inspect/lint/relation.h"

typedef struct Model
{
	MemoryContext memory;
	HTAB *relations;
	HTAB *rewriters; /* pending functions and domains */
	List *temporary; /* the running script's tables */
	const ModelRelation *locked; /* a populated table that the transaction is blocking */
} Model;

extern Model *model_create(void);
extern void model_next_script(Model *model);

extern ModelRelation *model_find(Model *model, const RangeVar *name);
extern ModelRelation *model_find_oid(Model *model, Oid relid);
extern ModelRelation *model_add(Model *model, const RangeVar *name, bool if_missing);
extern void model_move(Model *model, ModelRelation *relation, const char *schema,
					   const char *name);
extern void model_drop(Model *model, const ModelRelation *relation);
extern ModelColumn *model_column(const ModelRelation *table, const char *name);
extern ModelCheck *model_check(const ModelRelation *table, const char *name);

extern void model_declare(Model *model, ObjectType type, List *name, bool rewrites);
extern const bool *model_declared(const Model *model, ObjectType type, List *name);

#endif /* MIGRATOR_MODEL_H */
