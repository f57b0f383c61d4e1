/*
 * group.c
 *	  Statements that must commit together, and the parts that they run as.
 *
 * A group is mostly one statement.  It takes in the next for as long as a commit would
 * expose something.  Its parts then come in three stretches:
 *
 *	before		helpers, each of which can be taken back
 *	together	what is left of the statements, in one transaction
 *	after		the jobs that needed those statements first
 *
 * With a job before, a row that fails it leaves everything as it was.  So a job goes
 * after only if it must, and where it can do neither the group is refused.  The copy of a
 * table that is rewritten comes at the end of the first stretch.
 *
 * What the script has between BEGIN and COMMIT is one group, which has no third stretch.
 * Nor does a new column go in its first.  So the block commits whole or not at all.
 */
#include "postgres.h"

#include "catalog/pg_constraint.h"
#include "utils/builtins.h"

#include "analysis/classify.h"
#include "analysis/intermediate.h"
#include "analysis/location.h"
#include "analysis/statement.h"
#include "analysis/text.h"
#include "compat.h"
#include "online/batch.h"
#include "online/group.h"
#include "online/split.h"
#include "online/swaps.h"
#include "online/unwrap.h"
#include "syntax/parse.h"

#define OFFLINE_HINT \
	"Change the order of the statements, or put COMMIT between them if that state may be seen. To run the statement as it is written, put \"-- migrator:offline\" above it."
#define BATCH_HINT \
	"If that state may be seen, put COMMIT between those statements. Otherwise change their order, or take the comment away."
#define BLOCK_HINT \
	"If the statements need not commit together, take BEGIN and COMMIT away, or set migrator.online_split_blocks. To run the block as it is written, put \"-- migrator:offline\" above BEGIN."
#define BLOCK_BATCH_HINT \
	"Move the statement out from between BEGIN and COMMIT, or take the comment away."

#define MOST_INSERTS_TO_READ 100

/* A job, and the statement that it is of */
typedef struct Placed
{
	Job *job;
	int number;
	const Node *node;
} Placed;

/* Statements between which there must be no commit */
typedef struct Bond
{
	int opener;
	int closer;
	const char *harm; /* of such a commit; NULL for a block */
} Bond;

struct Group
{
	const TransactionMap *map;
	GroupEffects effects;
	bool assumes_rows;
	const TableFacts *tables;
	PlannedGroup *planned;
	int until; /* the last statement that it is known to need */
	List *bonds; /* of Bond *: those that have moved "until" on, in order */
	List *replaced; /* the keys of what it takes away and puts back */
	List *copies; /* the names of the tables that it fills from something it then drops */
	List *members; /* of Member * */
	List *jobs; /* of Placed * */
	List *batch; /* the part of a batch, which must be alone */
	List *rewrites; /* of RewriteOffer * */
	bool has_made_index;
	bool has_locked; /* a statement so far may have taken a lock that blocks */
	bool follows_insert; /* the last statement that was parsed is a plain INSERT */
	int first_with_parts; /* a statement's number, or 0 */
	int immovable; /* likewise, of one that cannot run as a part */
};

/* In blocks */
int group_least_size;

Group *
group_begin(const TransactionMap *map, Model *model, bool is_due, bool assumes_rows,
			const TableFacts *tables)
{
	Group *group = palloc0(sizeof(Group));

	group->map = map;
	group->effects = (GroupEffects){model, is_due};
	group->assumes_rows = assumes_rows;
	group->tables = tables;
	group->planned = palloc0(sizeof(PlannedGroup));
	group->planned->task = map->task;
	return group;
}

static int
line_of(const Group *group, int number)
{
	return location_line(group->map->task, &group->map->entries[number].statement);
}

static void
refuse(Group *group, int number, const char *reason, const char *hint)
{
	PlannedGroup *planned = group->planned;

	if (planned->reason != NULL)
		return;
	planned->refused = group->map->entries[number].statement;
	planned->is_batch = group->map->entries[number].batch != 0;
	planned->reason = reason;
	planned->hint = hint;
}

/* The one that holds a statement in the group; zeros if that is alone */
static Bond
find_bond(const Group *group, int number)
{
	Bond found = {0};
	ListCell *cell;

	foreach(cell, group->bonds)
	{
		if (((const Bond *) lfirst(cell))->opener <= number)
			found = *(const Bond *) lfirst(cell);
	}
	return found;
}

static void
add_bond(Group *group, Bond bond)
{
	group->bonds = lappend(group->bonds, palloc(sizeof(Bond)));
	*(Bond *) llast(group->bonds) = bond;
	group->until = bond.closer;
}

static void
refuse_exposure(Group *group, int number, const char *obstacle)
{
	bool is_batch = group->map->entries[number].batch != 0;
	Bond bond = find_bond(group, number);

	if (bond.harm == NULL && group->effects.is_block)
		refuse(group, number,
			   psprintf("What is between BEGIN and COMMIT must commit together. %s.",
						obstacle),
			   is_batch ? BLOCK_BATCH_HINT : BLOCK_HINT);
	else if (bond.harm == NULL)
		refuse(group, number, psprintf("%s.", obstacle), OFFLINE_HINT);
	else
		refuse(group, number,
			   psprintf("A commit between lines %d and %d would %s. %s.",
						line_of(group, bond.opener), line_of(group, bond.closer),
						bond.harm, obstacle),
			   is_batch ? BATCH_HINT : OFFLINE_HINT);
}

static void
extend(Group *group, int number, int closer, const char *harm)
{
	if (closer > Max(group->until, number))
		add_bond(group, (Bond){number, closer, harm});
}

static void
note_state(Group *group, const MapEntry *entry, const IntermediateState *state)
{
	int number = entry->statement.number;
	const char *key = state->key;
	int closer =
		key != NULL ? transaction_map_closer(group->map, number, key) : entry->last;

	if (closer == 0 && state->fallback != NULL)
		closer = transaction_map_closer(group->map, number, key = state->fallback);
	if (closer == 0)
		return;
	if (key != NULL)
		group->replaced = lappend(group->replaced, (char *) key);
	if (state->copy != NULL && entry->batch == 0)
	{
		int proof;

		group->copies = lappend(group->copies, (char *) state->copy);
		proof = transaction_map_closer(group->map, number,
									   intermediate_key_of_proof(state->copy));
		closer = Max(closer, proof);
	}
	extend(group, number, closer, state->harm);
}

static void
note_states(Group *group, const MapEntry *entry, const StatementAnalysis *analysis)
{
	int number = entry->statement.number;
	int unknown = transaction_map_closer(group->map, number, INTERMEDIATE_ANY);
	ListCell *cell;

	foreach(cell, analysis->states)
	{
		const IntermediateState *state = lfirst(cell);

		if ((entry->batch != 0 && state->key != NULL &&
			 strcmp(state->key, INTERMEDIATE_ROWS) == 0) ||
			(state->if_replaced != NULL &&
			 !names_include(group->replaced, state->if_replaced)))
			continue;
		note_state(group, entry, state);
		extend(group, number, unknown,
			   psprintf("%s, for all that is known of the last", state->harm));
	}
}

static void
apply_waiting(Group *group, const Placed *placed, Waiting waiting, int number,
			  const Reach *reach)
{
	const char *obstacle;

	placed->job->is_pinned |= waiting == WAITING_NEEDS_GUARDS;
	if (waiting != WAITING_IS_UNSAFE)
		return;
	if (reach->unknown != UNKNOWN_NOTHING)
		obstacle = psprintf(
			"This statement needs those above it, and that on line %d %s, so it may need this one",
			line_of(group, number), reach->why);
	else
		obstacle = psprintf(
			"This statement needs those above it, and that on line %d needs this one",
			line_of(group, number));
	refuse_exposure(group, placed->number, obstacle);
}

/* The jobs that wait until after the group must be able to wait for this statement. */
static void
check_waiting(Group *group, int number, const StatementAnalysis *analysis)
{
	ListCell *cell;

	foreach(cell, group->jobs)
	{
		const Placed *placed = lfirst(cell);

		if (placed->job->placement == PLACED_AFTER)
			apply_waiting(group, placed,
						  group_effects_allow_after(placed->job, placed->node, analysis),
						  number, &analysis->reach);
	}
}

/* And if it has no jobs, whose names we choose, it must not take theirs. */
static void
check_names(Group *group, int number, const StatementAnalysis *analysis)
{
	ListCell *cell;

	foreach(cell, group->jobs)
	{
		const Placed *placed = lfirst(cell);

		if (placed->job->placement == PLACED_AFTER)
			apply_waiting(group, placed,
						  group_effects_allow_naming(placed->job, analysis), number,
						  &analysis->reach);
	}
}

/* An unknown statement may have dropped any constraint, as people do to find its name. */
static bool
replaces_something(const Group *group, const Job *job)
{
	return (job->kind != '\0' && names_include(group->replaced, INTERMEDIATE_UNKNOWN)) ||
		   (job->name != NULL && (job->builds != NIL || job->guards != NIL) &&
			names_include(group->replaced, intermediate_key_of_name(job->name))) ||
		   (job->kind != '\0' &&
			names_include(group->replaced,
						  intermediate_key_of_kind(job->table->name, job->kind)));
}

/*
 * For a job that would go after a block.  A REINDEX has no place of its own, but changes
 * nothing that can be seen, so it can go before unless other statements lead up to it.
 */
static void
place_in_block(Group *group, const Placed *placed)
{
	if (IsA(placed->node, ReindexStmt) && group->effects.touches == NIL &&
		!group->effects.has_barrier && !group->effects.frees_names &&
		!group->has_made_index)
		placed->job->placement = PLACED_BEFORE;
	else
		refuse_exposure(
			group, placed->number,
			"The long work of this statement cannot be done before the block begins");
}

/* A constraint can hold for new rows at once, but an index has to be built first. */
static void
add_job(Group *group, int number, Job *job)
{
	Placed *placed = palloc(sizeof(Placed));

	*placed = (Placed){job, number, group->effects.current->node};
	group->jobs = lappend(group->jobs, placed);
	if (!group_effects_keep_partitions(&group->effects, job))
		refuse_exposure(
			group, number,
			"The statements above this one change which partitions it is for");
	if (job->placement == PLACED_AFTER && group->effects.is_block)
		place_in_block(group, placed);
	if (job->placement == PLACED_AFTER && job->kind != '\0' &&
		names_include(group->copies, job->table->name))
		refuse(
			group, number,
			psprintf(
				"The migration fills \"%s\" from values that it also drops. Those would be gone before this statement could find a row at fault.",
				job->table->name),
			"Drop them in a later migration. To run the statement as it is written, put \"-- migrator:offline\" above it.");
	if (job->placement == PLACED_BEFORE || !replaces_something(group, job))
		return;
	if (job->builds == NIL)
		job->is_pinned |= job->finish == NIL;
	else if (names_include(group->replaced, INTERMEDIATE_UNKNOWN))
		refuse_exposure(group, number, "This index cannot be built before that");
	else
		refuse(
			group, number,
			psprintf(
				"The index \"%s\" cannot be built until the migration has committed the drop of what it replaces, and the table would be without either meanwhile.",
				job->name),
			OFFLINE_HINT);
}

static void
add_member(Group *group, Split *split, const StatementAnalysis *analysis, const char *sql)
{
	Member *member = palloc(sizeof(Member));

	*member = (Member){split, analysis, sql};
	group->members = lappend(group->members, member);
}

static Split *
add_split(Group *group, const MapEntry *entry, const TokenList *tokens, Node *node)
{
	int number = entry->statement.number;
	Terms terms = {entry->is_candidate,
				   entry->in_block ? group->has_locked : !entry->starts_transaction,
				   group->assumes_rows ? 0 : group_least_size, group->tables};
	Split *split = split_make(&group->effects, tokens, node, terms);
	ListCell *cell;

	add_member(group, split, group->effects.current, tokens->sql);
	if (split->is_handled)
		group->planned->handled = lappend_int(group->planned->handled, number);
	if (split->refusal != NULL && split->jobs != NIL)
		refuse_exposure(group, number, split->refusal);
	else if (split->refusal != NULL)
		refuse(group, number, split->refusal,
			   split->hint != NULL ? split->hint : OFFLINE_HINT);
	foreach(cell, split->jobs)
		add_job(group, number, lfirst(cell));
	if (split->rewrite != NULL)
		group->rewrites = lappend(group->rewrites, split->rewrite);
	if ((split->rewrite != NULL || split->jobs != NIL) && group->first_with_parts == 0)
		group->first_with_parts = number;
	return split;
}

static void
add_batch(Group *group, const MapEntry *entry, const TokenList *tokens, Node *node)
{
	Batch batch = {group->effects.model,
				   tokens,
				   node,
				   entry->batch,
				   group->effects.is_due,
				   group->map,
				   entry->statement.number,
				   group->tables};
	Part *part = batch_part(&batch);

	if (part == NULL)
		refuse(group, entry->statement.number, batch.refusal, batch.hint);
	else if (entry->in_block)
		refuse_exposure(group, entry->statement.number,
						"This statement commits as it goes");
	else
		group->batch = list_make1(part);
	group->first_with_parts = entry->statement.number;
}

/* The executor itself keeps track of these. */
static bool
is_immovable(const Statement *statement, const Node *node)
{
	StatementClass class = classify_statement(node);

	return statement->rows.start != NULL || IsA(node, VariableSetStmt) ||
		   (class != CLASS_ORDINARY && class != CLASS_BLOCK && !IsA(node, ReindexStmt));
}

/* A block's leading SETs run by themselves, and last through our commits. */
static bool
is_preamble(const Node *node)
{
	return node != NULL && IsA(node, VariableSetStmt);
}

static void
enter_block(Group *group, const MapEntry *entry)
{
	group->effects.is_block = true;
	if (entry->last > group->until)
		add_bond(group, (Bond){entry->statement.number, entry->last});
}

static bool
only_validates(const Node *node)
{
	const AlterTableStmt *alter = (const AlterTableStmt *) node;

	return IsA(node, AlterTableStmt) && list_length(alter->cmds) == 1 &&
		   linitial_node(AlterTableCmd, alter->cmds)->subtype == AT_ValidateConstraint;
}

/*
 * Takes in the next statement, and brings the model up to date with it.  Returns whether
 * the group needs the one after that too.
 */
bool
group_add(Group *group, int number)
{
	const MapEntry *entry = &group->map->entries[number];
	const Statement *statement = &entry->statement;
	bool is_plain_insert = entry->batch == 0 && text_is_plain_insert(statement->text);
	Node *node;
	const char *sql = pnstrdup(statement->text.start, statement->text.length);
	const char *inner_sql;
	const TokenList *tokens;
	const StatementAnalysis *analysis;
	Split *split;
	Node *inner;

	if (group->planned->first.number == 0)
		group->planned->first = *statement;
	group->planned->last = *statement;

	/*
	 * A script may hold very many, and those after the first open nothing new.  One that
	 * is not read may bear on any job.
	 */
	if (is_plain_insert && group->follows_insert && group->jobs == NIL &&
		list_length(group->members) >= MOST_INSERTS_TO_READ)
	{
		group->effects.has_barrier = true;
		add_member(group, split_whole(sql), NULL, sql);
		return number < group->until;
	}
	group->follows_insert = is_plain_insert;
	node = parse_statement(statement);
	if (entry->in_block && !(number == group->planned->first.number && is_preamble(node)))
		enter_block(group, entry);
	if (node == NULL || is_immovable(statement, node))
		group->immovable = number;
	if (node == NULL)
		return number < group->until;

	inner = unwrap_constraint(node, &inner_sql);
	tokens = tokens_read(inner != NULL ? inner_sql : sql);
	node = inner != NULL ? inner : node;
	analysis = analysis_read(group->effects.model, tokens, node);
	note_states(group, entry, analysis);
	group_effects_enter(&group->effects, analysis);
	if (group->immovable != number)
		check_waiting(group, number, analysis);
	if (entry->batch != 0)
		add_batch(group, entry, tokens, node);
	split = add_split(group, entry, tokens, node);
	if (inner != NULL)
		split_keep_wrapper(split, sql);
	if (split->jobs == NIL)
		check_names(group, number, analysis);
	group_effects_leave(&group->effects);
	group->has_locked |= !only_validates(node);
	group->has_made_index |= IsA(node, IndexStmt) || IsA(node, AlterTableStmt);
	return number < group->until;
}

bool
group_wants(const Group *group, int number)
{
	return number <= group->until;
}

/* The first of them starts a transaction, unless the part before it is brief too. */
static List *
add_brief(List *parts, List *brief, int flags)
{
	ListCell *cell;

	foreach(cell, brief)
	{
		Part *part = lfirst(cell);

		part->flags |= flags;
		if (parts == NIL || (((Part *) llast(parts))->flags & PART_BRIEF) != 0)
			part->flags |= PART_JOINS;
		parts = lappend(parts, part);
	}
	return parts;
}

static bool
wants_columns(const Group *group, const ModelRelation *table)
{
	ListCell *cell;

	foreach(cell, group->jobs)
	{
		const Job *job = ((Placed *) lfirst(cell))->job;

		if (job->table == table && job->placement == PLACED_BEFORE &&
			group_effects_add_column_for(&group->effects, job))
			return true;
	}
	return false;
}

/* Takes out of their statements the new columns that jobs need before them. */
static List *
move_columns(const Group *group)
{
	List *parts = NIL;
	ListCell *cell;
	ListCell *inner;

	foreach(cell, group->members)
	{
		const Split *split = ((Member *) lfirst(cell))->split;

		foreach(inner, wants_columns(group, split->table) ? split->commands : NIL)
		{
			Command *command = lfirst(inner);

			if (command->new_column == NULL)
				continue;
			job_add(&parts, PART_BRIEF, "%s %s", split->head, command->sql)->undo =
				psprintf("ALTER TABLE IF EXISTS %s DROP COLUMN IF EXISTS %s",
						 job_quote(split->table), quote_identifier(command->new_column));
			command->sql = NULL;
		}
	}
	return parts;
}

/* Indexes come first, as they do in ALTER TABLE, so that bad rows give the same error. */
static List *
add_work(List *parts, const Group *group, Placement placement)
{
	List *builds = NIL;
	List *proofs = NIL;
	ListCell *cell;

	foreach(cell, group->jobs)
	{
		const Job *job = ((Placed *) lfirst(cell))->job;

		if (job->placement != placement)
			continue;
		if (placement == PLACED_BEFORE || !job->is_pinned)
			parts = add_brief(parts, job->guards, 0);
		builds = list_concat(builds, job->builds);
		proofs = list_concat(proofs, job->proofs);
	}
	return list_concat(list_concat(parts, builds), proofs);
}

static List *
add_remainder(List *parts, const Split *split)
{
	char *remainder = split_remainder(split);
	List *brief = NIL;
	ListCell *cell;

	foreach(cell, split->jobs)
		brief = list_concat(brief, ((Job *) lfirst(cell))->preparations);
	if (remainder != NULL)
		job_add(&brief, PART_BRIEF, "%s", remainder);
	foreach(cell, split->jobs)
	{
		const Job *job = lfirst(cell);

		if (job->placement == PLACED_BEFORE)
			brief = list_concat(brief, job->finish);
		else if (job->is_pinned)
			brief = list_concat(brief, job->guards);
	}
	return add_brief(parts, brief, PART_FINAL);
}

/* Of the rewritten tables, unless a later statement has, or may have, taken one away */
static List *
add_analyses(List *parts, const Group *group)
{
	ListCell *cell;

	foreach(cell, group->effects.hides_drops ? NIL : group->members)
	{
		const Split *split = ((Member *) lfirst(cell))->split;

		if (split->rewrite != NULL && model_holds(group->effects.model, split->table))
			job_add(&parts, 0, "ANALYZE %s", job_quote(split->table));
	}
	return parts;
}

static List *
assemble(const Group *group)
{
	PlannedGroup *planned = group->planned;
	List *parts = add_work(add_brief(NIL, move_columns(group), 0), group, PLACED_BEFORE);
	ListCell *cell;

	if (group->rewrites != NIL)
		parts = lappend(parts, swaps_copy_part(group->rewrites));
	foreach(cell, group->members)
	{
		const Split *split = ((Member *) lfirst(cell))->split;
		int count = list_length(parts);

		parts = split->rewrite != NULL ? lappend(parts, swaps_swap_part(split->rewrite))
									   : add_remainder(parts, split);
		if (list_length(parts) == count)
			planned->postponed = lappend_int(
				planned->postponed, planned->first.number + foreach_current_index(cell));
	}
	parts = add_work(parts, group, PLACED_AFTER);
	foreach(cell, group->jobs)
	{
		const Job *job = ((Placed *) lfirst(cell))->job;

		Assert(job->placement == PLACED_BEFORE || !group->effects.is_block ||
			   find_bond(group, group->until).harm != NULL);
		if (job->placement == PLACED_AFTER)
			parts = add_brief(parts, job->finish, PART_FINAL);
	}
	return add_analyses(parts, group);
}

/* The copies are made before all of the statements, and swapped in among them. */
static void
check_rewrites(Group *group)
{
	int first = group->planned->first.number;
	SwapObstacle obstacle = swaps_plan(group->members);
	ListCell *cell;

	if (obstacle.reason != NULL && group->planned->reason == NULL)
	{
		refuse_exposure(
			group, first + obstacle.rewriter,
			psprintf(
				"This table has to be copied beforehand, and the statement on line %d %s",
				line_of(group, first + obstacle.other), obstacle.reason));
		if (obstacle.hint != NULL)
			group->planned->hint = obstacle.hint;
	}
	foreach(cell, group->members)
	{
		const Split *split = ((Member *) lfirst(cell))->split;

		if (split->rewrite != NULL && wants_columns(group, split->table))
			refuse_exposure(
				group, first + foreach_current_index(cell),
				"This table has to be copied beforehand, and also needs a new column beforehand");
	}
}

PlannedGroup *
group_finish(Group *group)
{
	PlannedGroup *planned = group->planned;
	int count = planned->last.number - planned->first.number + 1;

	if (group->first_with_parts == 0)
		return planned;
	if (count > 1 && group->batch != NIL)
		refuse_exposure(group, group->first_with_parts,
						"This statement commits as it goes");
	else if (count > 1 && group->immovable != 0)
		refuse_exposure(group, group->first_with_parts,
						psprintf("No part can be moved past the statement on line %d",
								 line_of(group, group->immovable)));
	else
		check_rewrites(group);
	if (planned->reason != NULL)
		return planned;

	Assert(group->batch == NIL || count == 1);
	planned->form = palloc0(sizeof(OnlineForm));
	planned->form->statements = count;
	planned->form->parts = group->batch != NIL ? group->batch : assemble(group);
	return planned;
}
