/*
 * parts.h
 *	  Running a statement as parts that each commit, and taking those back.
 */
#ifndef MIGRATOR_PARTS_H
#define MIGRATOR_PARTS_H

#include "online/planner.h"
#include "run/resume.h"

/* One attempt at a script */
typedef struct Expansion
{
	ScriptPlanner *planner; /* NULL if no statement can have parts */
	List *locals; /* of Parsed *: the SET LOCALs that our commits must not end */
	MemoryContext memory;
} Expansion;

extern void parts_require_update(void);

extern bool parts_begin(Expansion *expansion, const Task *task, bool may_commit);
extern void parts_note_setting(Expansion *expansion, const Statement *statement,
							   const Node *node);
extern void parts_restore_locals(const Expansion *expansion);
extern OnlineForm *parts_choose(const Expansion *expansion, Resume *resume,
								const Statement *statement);
extern void parts_run(const Expansion *expansion, Resume *resume, const Step *step);
extern void parts_discard(Resume *resume);

extern bool parts_should_take_back(const Run *run, const ErrorData *error);
extern void parts_take_back(Run *run);
extern void parts_abandon(const Partial *partial);
extern void parts_forget(const OnlineForm *form);

#endif /* MIGRATOR_PARTS_H */
