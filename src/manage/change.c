/*
 * change.c
 *	  What a definition means for the one that is stored.
 *
 * Working a change out raises no error and writes nothing, so it can be done
 * without the lock to learn that there is none.  Where a file has merely moved,
 * that is no change.
 */
#include "postgres.h"

#include <limits.h>

#include "access/xact.h"

#include "catalog/history.h"
#include "catalog/partial.h"
#include "manage/change.h"
#include "run/trust.h"
#include "source/placeholders.h"
#include "syntax/script.h"

static bool
same_strings(List *a, List *b)
{
	ListCell *left;
	ListCell *right;

	forboth(left, a, right, b)
	{
		if (strcmp(lfirst(left), lfirst(right)) != 0)
			return false;
	}
	return list_length(a) == list_length(b);
}

static bool
same_up(const Definition *a, const Definition *b)
{
	return memcmp(a->checksum, b->checksum, CHECKSUM_LENGTH) == 0;
}

static bool
same_but_for_up(const Definition *a, const Definition *b)
{
	return strcmp(a->id.name, b->id.name) == 0 &&
		   strcmp(a->id.sort_key, b->id.sort_key) == 0 &&
		   compare_texts(a->down.text, b->down.text) &&
		   compare_texts(a->condition, b->condition) &&
		   a->up.transactional == b->up.transactional &&
		   a->down.transactional == b->down.transactional &&
		   a->run_always == b->run_always && same_strings(a->depends_on, b->depends_on) &&
		   same_strings(a->tags, b->tags);
}

/* Whether the stored up SQL has the same first "limit" statements as a new one */
static bool
same_up_statements(const Definition *definition, int limit, Difference *difference)
{
	const Stored *stored = definitions_fetch(&definition->id, true);

	return stored != NULL && compare_statements(stored->definition.up.text,
												definition->up.text, limit, difference);
}

static void
keep_old_up(Change *change)
{
	Definition *definition = &change->new.definition;
	Transactional transactional = definition->up.transactional;

	definition->up = change->old->definition.up;
	definition->up.transactional = transactional;
	memcpy(definition->checksum, change->old->definition.checksum, CHECKSUM_LENGTH);
}

/* "before" is how the stored script was written, if that is known. */
static bool
differs_only_in_values(const Script *given, const char *stored, const char *before)
{
	const char *written = given->written != NULL ? given->written : given->text;
	Difference difference;

	if (written == NULL || stored == NULL)
		return false;
	if (before != NULL)
		return compare_statements(before, written, INT_MAX, &difference);
	return given->written != NULL && placeholders_could_give(written, stored);
}

/*
 * New values for the placeholders of what has run are no edit.  The stored SQL stays,
 * and so does its undo, which must name the same objects.
 */
static bool
keep_old_values(Change *change, const Definition *given)
{
	Written before = written_fetch(&given->id);
	const Stored *old;

	if (before.up == NULL && given->up.written == NULL)
		return false;
	old = definitions_fetch(&given->id, true);
	if (old == NULL ||
		!differs_only_in_values(&given->up, old->definition.up.text, before.up))
		return false;

	keep_old_up(change);
	if (before.up != NULL)
		change->written.up = before.up;
	if (differs_only_in_values(&given->down, old->definition.down.text, before.down))
	{
		change->new.definition.down = old->definition.down;
		if (before.down != NULL)
			change->written.down = before.down;
	}
	return true;
}

/* Those who vouched for a text go on doing so for as long as it stays the same. */
static void
set_vouchers(Change *change, const Definition *given)
{
	const Stored *old = change->old;
	Stored *new = &change->new;

	if (old != NULL && same_up(&old->definition, &new->definition))
		new->up_vouchers = old->up_vouchers;
	if (old != NULL &&
		compare_texts(old->definition.down.text, new->definition.down.text))
		new->down_vouchers = old->down_vouchers;
	if (old != NULL && compare_texts(old->definition.condition, given->condition))
		new->condition_vouchers = old->condition_vouchers;

	if (same_up(given, &new->definition))
		new->up_vouchers = trust_add_caller(new->up_vouchers);
	if (compare_texts(given->down.text, new->definition.down.text))
		new->down_vouchers = trust_add_caller(new->down_vouchers);
	new->condition_vouchers = trust_add_caller(new->condition_vouchers);
}

static ChangeKind
compare_with_old(Change *change, const Definition *given)
{
	const Definition *old = &change->old->definition;
	bool rest_is_same = same_but_for_up(old, given);

	change->renamed = strcmp(old->id.name, given->id.name) != 0;
	if (!rest_is_same || !same_up(old, given))
		change->applied = history_has(&given->id, NULL);

	if (same_up(old, given))
		change->new.definition.up.text = NULL;
	else if (!change->applied || given->id.serial == NULL)
		return CHANGE_UPDATE;
	else if (same_up_statements(given, INT_MAX, &change->difference))
		keep_old_up(change);
	else if (keep_old_values(change, given))
		rest_is_same = same_but_for_up(old, &change->new.definition);
	else
		return CHANGE_EDIT;
	return rest_is_same ? CHANGE_NONE : CHANGE_UPDATE;
}

/*
 * A derived undo stays for as long as what it undoes is applied, and has none of its own.
 */
static bool
keeps_derived_down(const Definition *given, const Stored *old)
{
	return old != NULL && definition_is_derived(&old->definition.down) &&
		   script_is_blank(given->down.text) && history_has(&given->id, NULL);
}

/* "old" is what is stored under the definition's key, or NULL. */
Change *
change_work_out(const Definition *definition, const Stored *old)
{
	Change *change = palloc0(sizeof(Change));
	Definition compared = *definition;

	change->old = old;
	change->new.definition = *definition;
	change->written = (Written){definition->up.written, definition->down.written};
	if (keeps_derived_down(definition, old))
		change->new.definition.down = compared.down = old->definition.down;
	change->kind = old != NULL ? compare_with_old(change, &compared) : CHANGE_ADD;
	if (change->kind == CHANGE_EDIT)
		change->new.definition.down = definition->down;
	set_vouchers(change, definition);
	if (change->kind == CHANGE_NONE && old != NULL &&
		(change->new.up_vouchers != old->up_vouchers ||
		 change->new.down_vouchers != old->down_vouchers ||
		 change->new.condition_vouchers != old->condition_vouchers))
		change->kind = CHANGE_VOUCH;
	return change;
}

Change *
change_removal(const Stored *old)
{
	Change *change = palloc0(sizeof(Change));

	change->kind = CHANGE_REMOVE;
	change->old = old;
	change->new = *old;
	change->applied = history_has(&old->definition.id, NULL);
	return change;
}

/* Where nothing can be written, nothing can run either, so consent is not needed. */
bool
change_is_needed(const Change *change)
{
	return change->kind > CHANGE_VOUCH || (change->kind == CHANGE_VOUCH && !XactReadOnly);
}

static int
detail_difference(const Script *script, const Difference *difference)
{
	return errdetail(
		"The first difference is on line %d%s.\nwas: %s\nnow: %s",
		script->line - 1 + difference->line,
		script->file != NULL ? psprintf(" of \"%s\"", script->file) : "",
		difference->old_line != NULL ? difference->old_line : "(end of script)",
		difference->new_line != NULL ? difference->new_line : "(end of script)");
}

void
change_refuse_edit(const Change *change)
{
	const Definition *definition = &change->new.definition;

	ereport(
		ERROR, errcode(ERRCODE_MG_CHECKSUM_MISMATCH),
		errmsg("migration %s has been edited since it was applied",
			   migration_title(&definition->id)),
		detail_difference(&definition->up, &change->difference),
		errhint(
			"Restore it and put the change in a new migration. If the database needs no change, accept the edit with migrator.repair(). In development only, on_divergence => 'redo' undoes it to run it again, which drops its data."),
		errtopic("edited"));
}

static void
refuse_edit_of_done(const MigrationId *id, const Script *script,
					const Difference *difference)
{
	ereport(
		ERROR, errcode(ERRCODE_MG_CHECKSUM_MISMATCH),
		errmsg("migration %s has been edited in a part that has already run",
			   migration_title(id)),
		detail_difference(script, difference),
		errhint(
			"Edit only the statements that it has not reached, or start it afresh with migrator.abandon()."),
		errtopic("partial"));
}

/*
 * A half-committed script resumes by counting statements, so those that are done
 * must stay.
 */
void
change_check_partial(const Change *change)
{
	const Definition *new = &change->new.definition;
	Difference difference = {0};
	int up_done;
	int down_done;

	if (change->kind < CHANGE_UPDATE)
		return;
	up_done = partial_furthest(&new->id, DIRECTION_UP);
	down_done = partial_furthest(&new->id, DIRECTION_DOWN);

	if (change->kind == CHANGE_REMOVE ? Max(up_done, down_done) >= 0
									  : down_done >= 0 && new->down.text == NULL)
		ereport(ERROR, errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
				errmsg("migration %s has committed in part, so its SQL cannot be removed",
					   migration_label(&new->id)),
				errhint("Finish it, or give it up with migrator.abandon()."),
				errtopic("partial"));
	if (up_done > 0 && new->up.text != NULL &&
		!same_up_statements(new, up_done, &difference))
		refuse_edit_of_done(&new->id, &new->up, &difference);
	if (down_done > 0 && change->old->definition.down.text != NULL &&
		!compare_statements(change->old->definition.down.text, new->down.text, down_done,
							&difference))
		refuse_edit_of_done(&new->id, &new->down, &difference);
}

static void
log_change(Journal *journal, const char *action, const Definition *definition,
		   const char *detail)
{
	journal_write(journal, &(Event){.action = action,
									.id = definition->id,
									.checksum = definition->checksum,
									.detail = detail});
}

static void
write_update(const Change *change, Journal *journal)
{
	const Definition *old = &change->old->definition;
	const Definition *new = &change->new.definition;

	if (change->applied && !same_up(old, new))
		definitions_archive(&old->id);
	definitions_update(&change->new);

	if (change->kind == CHANGE_EDIT)
		log_change(
			journal, "repair", new,
			psprintf("The first difference is on line %d.", change->difference.line));
	if (change->applied && new->id.serial != NULL &&
		!compare_texts(old->down.text, new->down.text))
		log_change(journal, "change_down", new,
				   old->down.text != NULL ? psprintf("It was: %s", old->down.text)
										  : "It had none.");
}

/* A repeatable that has run can go.  What it created stays, and the log says so. */
static void
write_removal(const Change *change, Journal *journal)
{
	const Definition *old = &change->old->definition;

	if (change->applied)
	{
		Assert(old->id.serial == NULL);
		definitions_archive(&old->id);
		history_remove(&old->id, NULL);
		log_change(journal, "unregister", old, NULL);
	}
	definitions_remove(&old->id);
}

/* The change must have been worked out under the lock. */
void
change_write(const Change *change, Journal *journal)
{
	if (change->kind == CHANGE_ADD)
		definitions_add(&change->new);
	else if (change->kind == CHANGE_REMOVE)
		write_removal(change, journal);
	else if (change->kind != CHANGE_NONE)
		write_update(change, journal);

	if (change->kind > CHANGE_ADD ||
		(change->kind == CHANGE_ADD &&
		 (change->written.up != NULL || change->written.down != NULL)))
		written_store(&change->new.definition.id, change->written);
}

/* The word that callers are told */
const char *
change_action(const Change *change)
{
	static const char *const actions[] = {
		[CHANGE_NONE] = "unchanged", [CHANGE_VOUCH] = "unchanged",
		[CHANGE_ADD] = "registered", [CHANGE_UPDATE] = "updated",
		[CHANGE_EDIT] = "repaired",	 [CHANGE_REMOVE] = "unregistered",
	};

	return actions[change->kind];
}
