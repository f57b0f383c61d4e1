/*
 * surroundings.h
 *	  Whether a job can be moved past the statements around it.
 */
#ifndef MIGRATOR_SURROUNDINGS_H
#define MIGRATOR_SURROUNDINGS_H

#include "online/bearing.h"
#include "online/job.h"

/* What some statements that must commit together have done so far */
typedef struct Surroundings
{
	Model *model;
	bool is_due; /* they are about to run, rather than foreseen */
	bool is_block; /* they are between BEGIN and COMMIT */
	const Bearing *current; /* of the one whose jobs are being placed */
	List *earlier; /* of Phrase *: those before that one */
	List *touches; /* with that one's */
	List *defined;
	bool has_barrier; /* one of them may bear on any job */
	bool changes_meanings;
	bool reads_columns; /* one of them takes over a table's list of columns */
	bool frees_names;
	bool hides_drops; /* one of them may drop more than the model knows */
	List *reserved; /* the names that their jobs have taken */
} Surroundings;

/* Whether a job can wait until after a later statement */
typedef enum Waiting
{
	WAITING_IS_HARMLESS,
	WAITING_NEEDS_GUARDS, /* if its constraint holds for new rows from its own place on */
	WAITING_IS_UNSAFE
} Waiting;

extern const Bearing *surroundings_enter(Surroundings *around, const Phrase *phrase,
										 Node *statement);
extern void surroundings_leave(Surroundings *around);
extern bool surroundings_allow_column(const Surroundings *around,
									  const ModelRelation *table, const char *column);
extern bool surroundings_allow_before(const Surroundings *around, const Job *job);
extern bool surroundings_keep_partitions(const Surroundings *around, const Job *job);
extern bool surroundings_add_column_for(const Surroundings *around, const Job *job);
extern void surroundings_fix_column(Surroundings *around, ModelRelation *table,
									const char *column);
extern Waiting surroundings_allow_after(const Job *job, const Node *origin,
										const Bearing *later);
extern Waiting surroundings_allow_naming(const Job *job, const Bearing *later);
extern bool surroundings_rely_on_not_null(const Job *job, const Phrase *phrase);
extern bool surroundings_refer_to_key(const Job *job, const Phrase *phrase);

#endif /* MIGRATOR_SURROUNDINGS_H */
