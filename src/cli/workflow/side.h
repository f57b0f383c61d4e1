/*
 * side.h
 *	  Reading the schema of a database, of SQL files, or of migrations.
 */
#ifndef MIGRATOR_CLI_SIDE_H
#define MIGRATOR_CLI_SIDE_H

#include "query.h"

#define SIDE_SNAPSHOT "SELECT migrator.snapshot()"

/* In the order in which they are best read: a history may create roles. */
typedef enum SideKind
{
	SIDE_FOLDER,
	SIDE_FILES,
	SIDE_DATABASE
} SideKind;

typedef struct Side
{
	const char *text; /* the answer to the question that it was read with */
	const char *scratch; /* the scratch database that holds it, or NULL */
	const char *conninfo; /* otherwise its own; NULL for the target */
	bool is_real; /* it is a database or a copy of one, and not built on the setup */
	Strings unread; /* the tables that the role could not read, and that have stand-ins */
} Side;

extern SideKind side_kind(const char *argument);
extern void side_meet(const char *conninfo);
extern Side side_of_database(const char *conninfo, const char *question);
extern Side side_of_files(const char *path, const char *question);
extern Side side_of_folders(const char *question, bool as_far_as_met);
extern Side side_of_argument(const char *argument, const char *question);
extern void side_visit(const Side *side);

extern const char *side_open_blank(void);
extern void side_load_folders(void);
extern const PGresult *side_try_deploy(const char *ns, const char *serial);
extern bool side_met_is_behind(void);

#endif /* MIGRATOR_CLI_SIDE_H */
