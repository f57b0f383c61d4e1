/*
 * derive.c
 *	  Writing a migration's undo from what it does to the schema.
 *
 * The undo is the diff from after the migration to before it.  What no schema shows, that
 * it has changed rows, is seen by hooks while it runs.  They go by the statement and not
 * by its effect, since an UPDATE of an empty scratch table would change rows elsewhere.
 */
#include "postgres.h"

#include "catalog/objectaccess.h"
#include "catalog/pg_class.h"
#include "executor/executor.h"
#include "miscadmin.h"
#include "parser/parsetree.h"
#include "utils/guc.h"
#include "utils/memutils.h"

#include "analysis/classify.h"
#include "catalog/definitions.h"
#include "catalog/history.h"
#include "diff/conversion.h"
#include "diff/diff.h"
#include "diff/rename.h"
#include "run/listener.h"
#include "schema/needs.h"
#include "schema/snapshot.h"
#include "subxact.h"
#include "trial/derive.h"
#include "trial/trial.h"

/* One migration that is being watched; it lives in its own memory context. */
typedef struct Derivation
{
	MemoryContext memory;
	MemoryContextCallback forget;
	const Task *task;
	List *written; /* the OIDs of the tables that it has written to */
	Derived result;
} Derivation;

static bool derive_down;
static Derivation *current;

static ExecutorEnd_hook_type next_executor_hook;
static object_access_hook_type next_access_hook;

static void
note_written(Oid relid)
{
	MemoryContext caller = MemoryContextSwitchTo(current->memory);

	current->written = list_append_unique_oid(current->written, relid);
	MemoryContextSwitchTo(caller);
}

static void
on_executor_end(QueryDesc *query)
{
	ListCell *cell;

	foreach(cell, current != NULL ? query->plannedstmt->resultRelations : NIL)
		note_written(rt_fetch(lfirst_int(cell), query->plannedstmt->rtable)->relid);
	(next_executor_hook != NULL ? next_executor_hook : standard_ExecutorEnd)(query);
}

static void
on_statement(void *arg, const Task *task, const Statement *statement, const Node *node)
{
	if (current != NULL && IsA(node, CopyStmt) && ((const CopyStmt *) node)->is_from)
		note_written(classify_find_relation(((const CopyStmt *) node)->relation));
}

static void
on_object_access(ObjectAccessType access, Oid catalog, Oid object, int column, void *arg)
{
	if (next_access_hook != NULL)
		next_access_hook(access, catalog, object, column, arg);
	if (current != NULL && access == OAT_TRUNCATE)
		note_written(object);
}

static void
forget(void *derivation)
{
	if (current == derivation)
		current = NULL;
}

static void
begin(Run *run, const Task *task)
{
	static const Observer observer = {.before = on_statement};
	MemoryContext memory =
		AllocSetContextCreate(run->memory, "migrator derivation", ALLOCSET_DEFAULT_SIZES);
	MemoryContext caller = MemoryContextSwitchTo(memory);
	Derivation *derivation = palloc(sizeof(Derivation));

	if (current != NULL)
		MemoryContextDelete(current->memory);
	*derivation = (Derivation){memory,
							   {.func = forget, .arg = derivation},
							   task,
							   .result.id = &task->migration->id};
	snapshot_mark();
	MemoryContextRegisterResetCallback(memory, &derivation->forget);
	MemoryContextSwitchTo(caller);
	if (run->observer == NULL)
		run->observer = &observer;
	current = derivation;
}

static bool
holds_data(const Fact *fact)
{
	return template_of(fact->kind->holds_data, fact) != NULL;
}

/* What the migration has done to the data of a fact from before it; NULL if nothing */
static const char *
describe_loss(const Derivation *derivation, const Fact *before, const Fact *after)
{
	Filling conversion = {after, before};

	if (after == NULL)
		return "dropped";
	if (before->address.classId == RelationRelationId && fact_parent(before) == NULL &&
		list_member_oid(derivation->written, before->address.objectId))
		return "changed rows of";
	if (!fact_differs_in(before, after, "type") || before->kind->disturbs == NULL)
		return NULL;
	(void) conversion_write(&conversion);
	return conversion.hazard == HAZARD_LOSES_DATA ? "rounded or cut the values of" : NULL;
}

/* Gives each fact whose data no undo brings back a sentence on that, and lists them. */
static List *
find_losses(const Derivation *derivation, SnapshotPair schema)
{
	HTAB *places = needs_begin();
	List *losses = NIL;
	ListCell *cell;

	foreach(cell, schema.after->facts)
		needs_register(places, ((Fact *) lfirst(cell))->address, lfirst(cell));
	foreach(cell, schema.before->facts)
	{
		Fact *fact = lfirst(cell);
		const Fact *whole =
			fact_parent(fact) != NULL ? fact_parent(fact) : fact->ties[TIE_GOES_WITH];
		const char *loss;

		CHECK_FOR_INTERRUPTS();
		if (!holds_data(fact) || fact_has(fact, "_is_copy") ||
			(whole != NULL && (needs_find_exactly(places, whole->address) == NULL ||
							   !holds_data(fact_root(whole)))))
			continue;
		loss = describe_loss(derivation, fact, needs_find_exactly(places, fact->address));
		if (loss == NULL)
			continue;
		fact_put_text(
			fact, "_loss",
			psprintf(
				"loses_data: the migration %s %s %s, and this does not bring the data back",
				loss, kinds_label(fact->kind), fact->identity));
		losses = lappend(losses, fact);
	}
	return losses;
}

/* NOLINTBEGIN(misc-no-recursion): a whole reading is never repeated */
static List *
find_statements(const Derivation *derivation, bool is_whole, List **losses)
{
	SnapshotPair schema = snapshot_since_mark(is_whole, derivation->written);
	List *statements;
	ListCell *cell;

	*losses = find_losses(derivation, schema);
	statements = diff_statements(
		&(DiffRequest){schema.after, schema.before,
					   rename_find_by_address(schema.after, schema.before), true});

	/* To rename an object out of the way, a diff must know all names that are taken. */
	foreach(cell, schema.is_whole ? NIL : statements)
	{
		if (strstr(((DiffStatement *) lfirst(cell))->sql, " RENAME TO ") != NULL)
			return find_statements(derivation, true, losses);
	}
	return statements;
}
/* NOLINTEND(misc-no-recursion) */

/* A loss stands above the first statement about its object, or else at the top. */
static void
write_undo(void *arg)
{
	Derivation *derivation = arg;
	List *losses;
	List *statements = find_statements(derivation, false, &losses);
	bool has[HAZARD_LOSES_DATA + 1] = {[HAZARD_LOSES_DATA] = losses != NIL};
	StringInfoData text;
	ListCell *cell;

	foreach(cell, statements)
	{
		DiffStatement *statement = lfirst(cell);

		has[statement->hazard] = true;
		if (!statement->is_creation || !list_member_ptr(losses, statement->fact))
			continue;
		statement->note = fact_text(statement->fact, "_loss");
		losses = list_delete_ptr(losses, unconstify(Fact *, statement->fact));
	}
	initStringInfo(&text);
	foreach(cell, losses)
		appendStringInfoString(&text, diff_comment(fact_text(lfirst(cell), "_loss")));
	appendStringInfoString(
		&text, statements != NIL ? diff_script(statements)
								 : "-- The migration leaves the schema as it was.\n");
	for (Hazard hazard = HAZARD_LOSES_DATA; hazard > HAZARD_NONE; hazard--)
	{
		if (has[hazard])
			derivation->result.hazards = lappend(derivation->result.hazards,
												 pstrdup(template_hazard_names[hazard]));
	}
	derivation->result.down = text.data;
}

static void
warn(const MigrationId *id, int sqlstate, const char *reason)
{
	ereport(WARNING, errcode(sqlstate),
			errmsg("cannot derive the undo of migration %s", migration_label(id)),
			errdetail_internal("%s", reason), errhint("Write its undo yourself."));
}

/* The result is in the caller's memory. */
static Derived
finish(void)
{
	Derivation *derivation = current;
	MemoryContext caller = MemoryContextSwitchTo(derivation->memory);
	Subxact subxact = subxact_begin();
	ErrorData *error = subxact_catch(write_undo, derivation);
	Derived result = {derivation->result.id};
	ListCell *cell;

	subxact_rollback(subxact);
	MemoryContextSwitchTo(caller);
	if (error != NULL && error->sqlerrcode != ERRCODE_MG_INEXPRESSIBLE)
		ReThrowError(error);
	if (error != NULL)
		warn(result.id, error->sqlerrcode, error->detail);
	else
		result.down = pstrdup(derivation->result.down);
	foreach(cell, derivation->result.hazards)
		result.hazards = lappend(result.hazards, pstrdup(lfirst(cell)));
	MemoryContextDelete(derivation->memory);
	return result;
}

static void
store(const Run *run, Derived derived)
{
	Stored *stored = definitions_fetch(derived.id, false);

	if (derived.down == NULL && !definition_is_derived(&stored->definition.down))
		return;
	stored->definition.down = (Script){
		derived.down != NULL ? psprintf(DERIVED_HEADING "%s", derived.down) : NULL};
	stored->down_vouchers = run->vouchers;
	definitions_update(stored);
}

/* A repeatable that runs again keeps the undo of its first run, which removes it. */
static bool
wants_undo(const Run *run, const Task *task)
{
	const Stored *stored;

	if (!derive_down || task->direction != DIRECTION_UP || run->template_ns != NULL ||
		migration_is_applied(task->migration) || run->omits_alone)
		return false;
	stored = definitions_fetch(&task->migration->id, false);
	return stored != NULL && (script_is_blank(stored->definition.down.text) ||
							  definition_is_derived(&stored->definition.down));
}

/*
 * A later attempt at a script that has committed in part starts from the first's schema.
 */
static void
on_script(Run *run, const Task *task, bool has_run)
{
	bool is_watched = current != NULL && current->task == task;

	if (has_run && is_watched && !run->omits_alone)
		store(run, finish());
	else if (has_run || is_watched || !wants_undo(run, task))
		return;
	else if (task->migration->state.partial != DIRECTION_NONE)
		warn(&task->migration->id, ERRCODE_MG_INEXPRESSIBLE,
			 "An earlier run has committed a part of it.");
	else
		begin(run, task);
}

typedef struct Deriving
{
	Trial trial;
	Task *task;
	List *results;
} Deriving;

static void
run_task(void *arg)
{
	Deriving *deriving = arg;

	begin(deriving->trial.run, deriving->task);
	trial_step(&deriving->trial, deriving->task);
}

static void
run_tasks(void *arg)
{
	Deriving *deriving = arg;
	const Failure *failure = NULL;
	ListCell *cell;

	foreach(cell, deriving->trial.tasks)
	{
		const Migration *migration = (deriving->task = lfirst(cell))->migration;
		Derived *derived = palloc0(sizeof(Derived));

		derived->id = &migration->id;
		if (migration_is_repeatable(migration))
			continue;
		deriving->results = lappend(deriving->results, derived);
		if (failure != NULL)
			continue;
		failure = trial_try(&deriving->trial, run_task, deriving, true);
		if (failure == NULL)
			*derived = finish();
		else if (failure->kind == FAILURE_LIMIT)
			ereport(
				WARNING, errcode(failure->sqlstate),
				errmsg("cannot derive the undo of migration %s, or of those after it",
					   migration_label(derived->id)),
				errdetail("It cannot run in one transaction with those before it: %s",
						  failure->message),
				errhint(
					"Deploy them with migrator.derive_down on, or use \"migrator make-undo\"."));
		else
			ereport(ERROR, errcode(failure->sqlstate),
					errmsg("migration %s failed: %s", migration_label(derived->id),
						   failure->message),
					errhint("An undo can be derived only for a migration that runs."));
	}
}

/* A Derived * for each pending migration that has a serial.  Nothing is kept. */
List *
derive_pending(const Request *request)
{
	Deriving deriving = {0};

	trial_run(&deriving.trial, request, run_tasks, &deriving);
	return deriving.results;
}

/* To be called when the library is loaded */
void
derive_install(void)
{
	static const Listener listener = {.script = on_script};

	DefineCustomBoolVariable(
		"migrator.derive_down",
		"Stores a derived undo for each migration that is applied with none.",
		"It is meant for development.", &derive_down, false, PGC_USERSET, 0, NULL, NULL,
		NULL);
	listener_add(&listener);
	next_executor_hook = ExecutorEnd_hook;
	ExecutorEnd_hook = on_executor_end;
	next_access_hook = object_access_hook;
	object_access_hook = on_object_access;
}
