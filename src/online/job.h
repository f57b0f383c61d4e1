/*
 * job.h
 *	  One index to build or one constraint to prove, as parts.
 */
#ifndef MIGRATOR_JOB_H
#define MIGRATOR_JOB_H

#include "analysis/names.h"
#include "catalog/form.h"

/* Where a job's long parts go, among the statements that must commit together */
typedef enum Placement
{
	PLACED_BEFORE,
	PLACED_AFTER
} Placement;

typedef struct Job
{
	Model *model;
	ModelRelation *table;
	bool recurses; /* the statement does not say ONLY */
	bool is_due; /* it is about to run, rather than foreseen */
	List **reserved; /* the names that jobs have taken, for all of them to share */

	/* What it depends on */
	char kind; /* as in pg_constraint; zero for an index that is not unique */
	const char *name; /* of what it makes, or NULL */
	List *columns;
	ModelRelation *referenced; /* by a foreign key, or the parent of a new partition */
	List *referenced_columns; /* NIL for its primary key */

	bool lacks_form; /* its parts might not end as the statement does */
	Placement placement;
	bool needs_alias; /* names that it wants may still be taken when it starts */
	bool is_pinned; /* though it is placed after, its guards are not */

	/* Lists of Part *, in the order in which they run */
	List *guards; /* brief: constraints that hold for new rows */
	List *builds; /* long */
	List *proofs; /* long */
	List *preparations; /* brief, and just before what is left of the statement */
	List *finish; /* brief, and just after that */
} Job;

extern Part *job_add(List **parts, int flags, const char *format, ...)
	pg_attribute_printf(3, 4);
extern const char *job_quote(const ModelRelation *relation);
extern const char *job_quote_sibling(const ModelRelation *table, const char *name);
extern char *job_quote_list(List *names);
extern char *job_target(const Job *job);
extern Naming job_naming(const Job *job, const ModelRelation *table);
extern const char *job_reserve(const Job *job, const char *name);
extern const char *job_alias(const Job *job, const ModelRelation *table,
							 const char *name);

#endif /* MIGRATOR_JOB_H */
