/*
 * parts.h
 *	  Running a statement as parts that each commit, and taking those back.
 */
#ifndef MIGRATOR_PARTS_H
#define MIGRATOR_PARTS_H

#include "run/resume.h"

/* One call of a routine */
typedef struct PartCall
{
	const Part *part;
	List *position; /* strings, stored with each commit; NIL at first; to be replaced */
	int timeout; /* the script's statement_timeout, for Parsed */
	MemoryContext memory; /* lasts until the part is done, or the attempt fails */
	void *state; /* the routine's own, in that memory; NULL at an attempt's first call */
	int64 rows_done; /* to be set, for the view "progress" */
	int64 rows_total; /* likewise; an estimate, or 0 */
} PartCall;

/* Work that SQL cannot state */
typedef struct PartRoutine
{
	const char *name;

	/*
	 * Called in one transaction after another until it returns true, with memory that
	 * lasts for the call.  It must not commit.
	 */
	bool (*step)(PartCall *call);

	/* Or NULL.  Removes what Part.undo cannot, if the part has committed anything. */
	void (*undo)(const Part *part);
} PartRoutine;

/* How a higher layer puts parts in the place of statements */
typedef struct Expander
{
	/* As an attempt at a script starts; NULL if no statement of it can have parts */
	void *(*begin)(const Task *task);

	/* Before each statement that is to run; NULL to run it as it is written */
	OnlineForm *(*expand)(void *state, const Statement *statement);
} Expander;

/* One attempt at a script */
typedef struct Expansion
{
	void *state; /* the expander's, or NULL */
	List *locals; /* of Parsed *: the SET LOCALs that our commits must not end */
	MemoryContext memory;
} Expansion;

extern void parts_set_expander(const Expander *expander);
extern void parts_add_routine(const PartRoutine *routine);
extern void parts_require_update(void);
extern void parts_execute_sql(const char *sql);

extern bool parts_begin(Expansion *expansion, const Task *task, bool may_commit);
extern void parts_note_setting(Expansion *expansion, const Statement *statement,
							   const Node *node);
extern void parts_restore_locals(const Expansion *expansion);
extern int parts_run(Expansion *expansion, Resume *resume, const Statement *statement);
extern void parts_discard(Resume *resume);

extern bool parts_should_take_back(const Run *run, const ErrorData *error);
extern void parts_take_back(Run *run);
extern void parts_abandon(const Partial *partial);
extern void parts_forget(const OnlineForm *form);

#endif /* MIGRATOR_PARTS_H */
