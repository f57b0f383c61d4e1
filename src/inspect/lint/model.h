/*
 * model.h
 *	  The schema as it will be when a pending statement is reached.
 */
#ifndef MIGRATOR_MODEL_H
#define MIGRATOR_MODEL_H

#include "nodes/parsenodes.h"
#include "utils/hsearch.h"

typedef struct ModelColumn
{
	const char *name;
	Oid type; /* InvalidOid if it is yet to be created */
	int32 typmod;
	Oid collation;
	bool not_null;
	bool is_virtual;
} ModelColumn;

/* A constraint that can be NOT VALID */
typedef struct ModelCheck
{
	const char *name;
	bool valid;
	List *columns; /* of ModelColumn *; NIL unless it is a CHECK */
	List *proves; /* those that it shows not to be null */
} ModelCheck;

/* A table or an index.  Only one that is populated has any details. */
typedef struct ModelRelation
{
	const char *schema;
	const char *name;
	Oid relid; /* InvalidOid if it is yet to be created */
	char kind;
	char persistence;
	bool populated; /* others can see it, and it has rows */
	List *columns; /* of ModelColumn *; an index shares its table's */

	/* Of a table */
	List *checks;
	List *indexes;

	/* Of an index */
	struct ModelRelation *table;
	bool is_computed; /* it has an expression or a predicate */
} ModelRelation;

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
