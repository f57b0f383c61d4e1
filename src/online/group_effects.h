/*
 * group_effects.h
 *	  Whether a job can be moved past the statements around it.
 */
#ifndef MIGRATOR_GROUP_EFFECTS_H
#define MIGRATOR_GROUP_EFFECTS_H

#include "analysis/touches.h"
#include "online/job.h"

/* What some statements that must commit together have done so far */
typedef struct GroupEffects
{
	Model *model;
	bool is_due; /* they are about to run, rather than foreseen */
	bool is_block; /* they are between BEGIN and COMMIT */
	const StatementAnalysis *current; /* of the one whose jobs are being placed */
	List *earlier; /* of TokenList *: those before that one */
	List *touches; /* with that one's */
	List *defined;
	bool has_barrier; /* one of them may bear on any job */
	bool changes_meanings;
	bool reads_columns; /* one of them takes over a table's list of columns */
	bool frees_names;
	bool hides_drops; /* one of them may drop more than the model knows */
	List *reserved; /* the names that their jobs have taken */
} GroupEffects;

/* Whether a job can wait until after a later statement */
typedef enum Waiting
{
	WAITING_IS_HARMLESS,
	WAITING_NEEDS_GUARDS, /* if its constraint holds for new rows from its own place on */
	WAITING_IS_UNSAFE
} Waiting;

extern void group_effects_enter(GroupEffects *effects, const StatementAnalysis *analysis);
extern void group_effects_leave(GroupEffects *effects);
extern bool group_effects_allow_column(const GroupEffects *effects,
									   const ModelRelation *table, const char *column);
extern bool group_effects_allow_before(const GroupEffects *effects, const Job *job);
extern bool group_effects_keep_partitions(const GroupEffects *effects, const Job *job);
extern bool group_effects_add_column_for(const GroupEffects *effects, const Job *job);
extern void group_effects_fix_column(GroupEffects *effects, ModelRelation *table,
									 const char *column);
extern Waiting group_effects_allow_after(const Job *job, const Node *origin,
										 const StatementAnalysis *later);
extern Waiting group_effects_allow_naming(const Job *job, const StatementAnalysis *later);
extern bool group_effects_rely_on_not_null(const Job *job, const TokenList *tokens);
extern bool group_effects_refer_to_key(const Job *job, const TokenList *tokens);

#endif /* MIGRATOR_GROUP_EFFECTS_H */
