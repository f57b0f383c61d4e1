/*
 * surroundings.h
 *	  Whether a job can be moved past the statements around it.
 */
#ifndef MIGRATOR_SURROUNDINGS_H
#define MIGRATOR_SURROUNDINGS_H

#include "online/job.h"
#include "online/phrase.h"

/* What some statements that must commit together have done so far */
typedef struct Surroundings
{
	Model *model;
	bool is_due; /* they are about to run, rather than foreseen */
	List *touches;
	bool has_barrier; /* one of them may bear on any job */
	bool reads_columns; /* one of them takes over a table's list of columns */
	bool frees_names;
	bool hides_drops; /* one of them may drop more than the model knows */
	List *reserved; /* the names that their jobs have taken */
} Surroundings;

extern List *surroundings_enter(Surroundings *around, Node *statement);
extern void surroundings_leave(Surroundings *around, Node *statement);
extern bool surroundings_allow_column(const Surroundings *around,
									  const ModelRelation *table, const char *column);
extern bool surroundings_allow_before(const Surroundings *around, const Job *job);
extern bool surroundings_add_column_for(const Surroundings *around, const Job *job);
extern void surroundings_fix_column(Surroundings *around, ModelRelation *table,
									const char *column);
extern bool surroundings_allow_after(const Job *job, const Phrase *phrase,
									 Node *statement, List *touches);
extern bool surroundings_refer_to_key(const Job *job, const Phrase *phrase);
extern bool surroundings_need_guard(const Job *job, Node *statement);

#endif /* MIGRATOR_SURROUNDINGS_H */
