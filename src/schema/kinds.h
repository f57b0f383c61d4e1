/*
 * kinds.h
 *	  The table of object kinds, which the files in kinds/ spell out.
 */
#ifndef MIGRATOR_KINDS_H
#define MIGRATOR_KINDS_H

#include "nodes/pg_list.h"

/* How an attribute must have changed for a rule to apply */
typedef enum Growth
{
	GROWTH_ANY,
	GROWTH_RISING, /* a number or a version goes up */
	GROWTH_EXTENDED, /* a list gains items at its end */
	GROWTH_APPENDED, /* the same, and may lose any */
	GROWTH_INSERTED /* a list gains items anywhere; the rule is for each */
} Growth;

typedef struct AlterRule
{
	List *attributes; /* of char * */
	Growth growth;
	const char *template;
	bool is_in_create; /* creating the object sets these attributes */
} AlterRule;

/*
 * Each member is the text of the line of that name, or NULL if there is none.
 * kinds/README says what they mean.
 */
typedef struct Kind
{
	const char *name;
	int rank; /* its place in the table */

	const char *listed_as;
	const char *since;
	const char *identity;
	const char *has_expressions;

	const char *object;
	const char *setting;
	const char *stub;
	const char *create;
	const char *after_create;
	const char *inline_part;
	const char *inline_copy;
	const char *copy;
	List *rules; /* of AlterRule * */
	const char *rename;
	const char *drop;
	const char *refusal;

	const char *acl;
	const char *grant_on;
	const char *before_grant;
	const char *default_comment;

	const char *implicit;
	const char *essential;
	const char *holds_data;
	const char *survives;
	const char *carried;
	const char *passes_copies;
	const char *companions;

	/* Names of attributes, with spaces between */
	const char *rebind;
	const char *disturbs;
	const char *resets;
	const char *copied;
	const char *passed_on;
	const char *own_names;
	const char *mentions;
} Kind;

/* The kinds that one query reads */
typedef struct Family
{
	List *kinds; /* of Kind * */
	const char *catalog;
	bool has_built_in; /* the server's own objects count too */
	const char *query;
	List *columns; /* the names of its columns, once rows.c has asked for them */
} Family;

/* The lines of the files, and then NULL; the Makefile writes it. */
extern const char *const kinds_text[];

extern List *kinds_families(void);
extern const Kind *kinds_find(const char *name);
extern bool kinds_list_has(const char *names, const char *name);

/* What users know it as */
static inline const char *
kinds_label(const Kind *kind)
{
	return kind->listed_as != NULL ? kind->listed_as : kind->name;
}

#endif /* MIGRATOR_KINDS_H */
