/*
 * load.h
 *	  Sending the folders to the server.
 */
#ifndef MIGRATOR_CLI_LOAD_H
#define MIGRATOR_CLI_LOAD_H

#include "options.h"
#include "query.h"
#include "tree.h"

/* The value of contents bytea[], where $1 is a tree's contents and $3 its sizes */
#define LOAD_CONTENTS_ARRAY \
	"ARRAY(SELECT pg_catalog.substr($1::pg_catalog.bytea, " \
	"(pg_catalog.sum(size) OVER (ORDER BY n) " MINUS "size" PLUS "1)::integer, size) " \
	"FROM pg_catalog.unnest($3::integer[]) WITH ORDINALITY s (size, n) ORDER BY n)"

typedef struct LoadMode
{
	const char *on_divergence; /* NULL for what the options say */
	bool dry_run;
	bool runs_migrations; /* the transaction will, so it needs the secrets */
	bool lock_if_pending;
	void (*after_each)(const Tree *tree); /* may be NULL */
} LoadMode;

/* Some rows of the latest loads, a column at a time */
typedef struct LoadRows
{
	Strings action;
	Strings ns;
	Strings serial;
	Strings name;
	Strings sort_key;
	Strings checksum;
} LoadRows;

/* What --to names; both are NULL if it stands for all that was loaded */
typedef struct Target
{
	const char *ns;
	const char *serial;
} Target;

extern Strings load_folders(int first, bool required);
extern void load_read_folders(int first, bool required);
extern void load_open(int first, bool required);
extern void load_announce(void);
extern const char *load_placeholders(void);
extern const char *load_format(void);
extern PGresult *load_try(LoadMode mode);
extern void load_all(LoadMode mode);
extern void load_report_changes(void);
extern LoadRows load_rows(const char *action, const char *other_action);
extern const char *load_label(const char *ns, const char *serial, const char *name);
extern bool load_has_pending_serial(const Tree *tree);
extern bool load_is_deployable(const Tree *tree);
extern void load_check_foreign_history(bool refuse);
extern Target load_target(const char *given);
extern bool load_changed_any(void);
extern Strings load_namespaces(void);
extern const char *load_row_label(const PGresult *rows, int row);
extern void load_set_filter(void);
extern void load_find_namespace(Tree *tree);

#endif /* MIGRATOR_CLI_LOAD_H */
