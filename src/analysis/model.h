/*
 * model.h
 *	  The schema as it will be when a pending statement is reached.
 */
#ifndef MIGRATOR_MODEL_H
#define MIGRATOR_MODEL_H

#include "nodes/parsenodes.h"
#include "utils/hsearch.h"

#include "analysis/relation.h"

typedef struct Model
{
	MemoryContext memory;
	HTAB *relations;
	HTAB *declarations; /* pending functions and domains */
	List *constrained; /* the tables to which pending statements add constraints */
	List *deprived; /* the tables that have dropped_indexes */
	List *references; /* of Reference *: the pending foreign keys */
	List *functions; /* of CreateFunctionStmt *: the pending ones */
	List *blanks; /* the columns that have is_blank */
	List *temporary; /* the running script's tables */
	const ModelRelation
		*locked; /* one that others use, and that the transaction blocks */
	Oid role; /* that the script has taken, or InvalidOid */
	bool assumes_rows; /* every table in the catalog counts as populated */
	bool saw_rows; /* in a table of the catalog */
	bool saw_empty;
} Model;

extern Model *model_create(bool assumes_rows);
extern void model_next_script(Model *model);

extern ModelRelation *model_find(Model *model, const RangeVar *name);
extern ModelRelation *model_find_oid(Model *model, Oid relid);
extern bool model_holds(Model *model, const ModelRelation *relation);
extern bool model_are_related(const ModelRelation *one, const ModelRelation *other);
extern ModelRelation *model_add(Model *model, const RangeVar *name, bool if_missing);
extern void model_move(Model *model, ModelRelation *relation, const char *schema,
					   const char *name);
extern void model_drop(Model *model, const ModelRelation *relation);
extern List *model_descendants(Model *model, const ModelRelation *relation);
extern List *model_sources(Model *model, const ModelRelation *view);
extern ModelRelation *model_rows_behind(Model *model, ModelRelation *relation);
extern ModelColumn *model_column(const ModelRelation *table, const char *name);
extern ModelCheck *model_check(const ModelRelation *table, const char *name);
extern ModelCheck *model_constraint_of_kind(const ModelRelation *table, char kind);

extern void model_declare(Model *model, ObjectType type, List *name, bool answer);
extern const bool *model_declared(const Model *model, ObjectType type, List *name);

#endif /* MIGRATOR_MODEL_H */
