/*
 * resume.h
 *	  Committing in the middle of a script, and carrying on from there.
 */
#ifndef MIGRATOR_RESUME_H
#define MIGRATOR_RESUME_H

#include "catalog/partial.h"
#include "run/run_state.h"
#include "script/statement.h"

/* One attempt's view of a script that commits as it goes */
typedef struct Resume
{
	Run *run;
	const Task *task;
	MemoryContext memory; /* holds partial's lists */
	Partial partial; /* what is committed */
	bool recorded; /* "partial" is in the table */
	bool index_is_built; /* by hand, after the next statement had failed */
} Resume;

extern Resume *resume_begin(Run *run, const Task *task);
extern void resume_checkpoint(Resume *resume, int statements_done);
extern bool resume_is_built(Resume *resume, const Parsed *parsed);
extern void resume_prepare_alone(Resume *resume, int statements_done, const Node *node);
extern uint64 resume_execute_alone(Resume *resume, const Parsed *parsed);
extern void resume_note_relation(Oid relid);

#endif /* MIGRATOR_RESUME_H */
