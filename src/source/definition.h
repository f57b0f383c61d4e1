/*
 * definition.h
 *	  A migration as someone hands it to us.
 */
#ifndef MIGRATOR_DEFINITION_H
#define MIGRATOR_DEFINITION_H

#include "plan/graph.h"

typedef enum Transactional
{
	TRANSACTIONAL_DETECT,
	TRANSACTIONAL_YES,
	TRANSACTIONAL_NO
} Transactional;

typedef struct Script
{
	const char *text; /* in the database's encoding; NULL if there is none */
	const char *written; /* the same before placeholders changed it; NULL if none did */
	Transactional transactional;
	const char *file; /* NULL unless it came from one */
	int line; /* the line of that file on which text starts; 0 means 1 */
} Script;

/* How a stored undo starts that we have derived; it also has no file. */
#define DERIVED_HEADING \
	"-- Derived by migrator from what the migration did to the schema.\n"

typedef struct Definition
{
	/*
	 * Leave sort_key NULL for the usual order: definition_finish() then makes
	 * the serial canonical.  With a sort key, the serial can be any text.
	 */
	MigrationId id;
	Script up;
	Script down;
	const char *condition;
	List *depends_on; /* of char * */
	List *tags; /* of char * */
	bool run_always;
	uint8 checksum[CHECKSUM_LENGTH]; /* of up; set by definition_finish() */
} Definition;

extern void definition_check_namespace(const char *ns);
extern void definition_finish(Definition *definition);
extern bool definition_is_derived(const Script *down);
extern bool definition_parse_run(const char *run);

#endif /* MIGRATOR_DEFINITION_H */
