/*
 * transaction_map.c
 *	  What must be known of a script's later statements before an earlier one runs.
 *
 * It comes from the text alone, so every attempt at the script has the same.
 */
#include "postgres.h"

#include <limits.h>

#include "common/hashfn.h"
#include "miscadmin.h"
#include "utils/memutils.h"

#include "analysis/classify.h"
#include "analysis/commits.h"
#include "analysis/intermediate.h"
#include "analysis/waiver.h"
#include "online/forms.h"
#include "online/transaction_map.h"
#include "online/unwrap.h"
#include "syntax/parse.h"

#define BATCH_MARK "migrator:batch"
#define OFFLINE_MARK "migrator:offline"

/* The last statement of a transaction to close a key */
typedef struct Closer
{
	uint64 hash;
	int number;
} Closer;

/* The way through a script */
typedef struct Reading
{
	Waivers comments;
	bool has_comments;
	bool is_offline; /* from here to the end */
	Commits commits;
	bool was_in_block; /* after the previous statement */
	bool is_offline_block; /* the comment is above the open block's BEGIN */
	int first; /* of the open transaction's statements */
	int batches;
} Reading;

bool transaction_map_online = false;
bool transaction_map_splits_blocks = false;

/* False if no statement of the script can have parts */
bool
transaction_map_is_needed(const Task *task)
{
	return task->script.text != NULL && task->script.transactional != TRANSACTIONAL_YES &&
		   ((transaction_map_online && task->analysis.notable != NIL) ||
			strstr(task->script.text, BATCH_MARK) != NULL);
}

/* Whoever asks for batches has agreed that changes of rows show one by one. */
static uint64
hash_key(const MapEntry *entry, const char *key)
{
	uint64 epoch = strcmp(key, INTERMEDIATE_ROWS) == 0 ? entry->batches : 0;

	return hash_bytes_extended((const unsigned char *) key, (int) strlen(key),
							   epoch << 32 | (uint32) entry->last);
}

static int
read_batch(List *marks)
{
	const char *digits = marks != NIL ? linitial(marks) : NULL;
	char *end;
	long size;

	if (digits == NULL)
		return 0;
	digits += strspn(digits, " \t");
	size = strtol(digits, &end, 10);
	if (list_length(marks) > 1 || !isdigit((unsigned char) *digits) || size < 1 ||
		size > INT_MAX || strchr(" \t\r\n", *end) == NULL)
		return BATCH_IS_MALFORMED;
	return (int) size;
}

/* Whether a blank line parts a comment, and those below it, from the statement */
static bool
stands_apart(const char *comment, const Statement *statement)
{
	const char *line = script_next_line(comment);

	for (; line < statement->text.start; line = script_next_line(line))
	{
		if (strchr("\r\n", line[strspn(line, " \t")]) != NULL)
			return true;
	}
	return false;
}

static bool
may_have_form(const Node *node)
{
	const char *inner;

	return node != NULL &&
		   (unwrap_constraint(node, &inner) != NULL || forms_may_apply(node));
}

static void
read_entry(Reading *reading, MapEntry *entry, const Step *step)
{
	int number = entry->statement.number;
	List *offline = NIL;

	if (reading->has_comments)
	{
		entry->batch = read_batch(waiver_find(&reading->comments, number, BATCH_MARK));
		offline = waiver_find(&reading->comments, number, OFFLINE_MARK);
	}
	reading->is_offline |=
		offline != NIL && stands_apart(llast(offline), &entry->statement);
	if (!reading->was_in_block)
		reading->is_offline_block = offline != NIL;
	entry->is_candidate = transaction_map_online && !reading->is_offline &&
						  !reading->is_offline_block && offline == NIL &&
						  may_have_form(step->node);
	entry->in_block =
		reading->was_in_block && step->in_block && !transaction_map_splits_blocks;
	reading->was_in_block = reading->commits.in_block;
	entry->batches = reading->batches;
	reading->batches += entry->batch != 0;
}

static void
end_transaction(TransactionMap *map, Reading *reading, int last)
{
	for (int i = reading->first; i <= last; i++)
	{
		map->entries[i].last = last;
		map->entries[i].starts_transaction = i == reading->first;
	}
	reading->first = last + 1;
}

static void
read_entries(TransactionMap *map, MemoryContext scratch)
{
	const Task *task = map->task;
	const char *text = task->script.text;
	ScriptReader *reader = script_open(text, false);
	Reading reading = {.comments.text = text,
					   .has_comments = strstr(text, BATCH_MARK) != NULL ||
									   strstr(text, OFFLINE_MARK) != NULL,
					   .commits = commits_begin(task, true),
					   .first = 1};
	int count = task->analysis.statements;

	script_assume_strings(reader, task->analysis.standard_strings);
	reading.comments.reader = script_open(text, true);
	script_assume_strings(reading.comments.reader, task->analysis.standard_strings);
	for (int i = 1; i <= count && script_next(reader, &map->entries[i].statement); i++)
	{
		MapEntry *entry = &map->entries[i];
		MemoryContext caller = MemoryContextSwitchTo(scratch);
		Node *node = classify_needs_parse(&entry->statement)
						 ? parse_statement(&entry->statement)
						 : NULL;
		Step step = commits_next(&reading.commits, &entry->statement, node);

		CHECK_FOR_INTERRUPTS();
		read_entry(&reading, entry, &step);

		/*
		 * A COMMIT is a transaction by itself here, so it lies between no two statements.
		 */
		if (commits_come_before(&step) || step.kind == STEP_COMMIT)
			end_transaction(map, &reading, i - 1);
		MemoryContextSwitchTo(caller);
		MemoryContextReset(scratch);
	}
	end_transaction(map, &reading, count);
	script_close(reading.comments.reader);
	script_close(reader);
}

static void
note_closers(TransactionMap *map, const MapEntry *entry)
{
	Node *node = entry->batch == 0 ? parse_statement(&entry->statement) : NULL;
	ListCell *cell;

	foreach(cell, node != NULL ? intermediate_closes(node) : NIL)
	{
		uint64 hash = hash_key(entry, lfirst(cell));
		Closer *closer = hash_search(map->closers, &hash, HASH_ENTER, NULL);

		closer->number = entry->statement.number;
	}
}

/* It lives in the current memory context.  NULL if no statement can have parts. */
TransactionMap *
transaction_map_read(const Task *task)
{
	HASHCTL options = {.keysize = sizeof(uint64),
					   .entrysize = sizeof(Closer),
					   .hcxt = CurrentMemoryContext};
	int count = task->analysis.statements;
	int next = INT_MAX;
	MemoryContext scratch;
	TransactionMap *map;

	if (!transaction_map_is_needed(task))
		return NULL;
	scratch = AllocSetContextCreate(CurrentMemoryContext, "migrator transaction map",
									ALLOCSET_DEFAULT_SIZES);
	map = palloc(sizeof(TransactionMap));
	map->task = task;
	map->entries = palloc_extended(mul_size(count + 1, sizeof(MapEntry)),
								   MCXT_ALLOC_HUGE | MCXT_ALLOC_ZERO);
	map->closers = hash_create("migrator transaction map", 16, &options,
							   HASH_ELEM | HASH_BLOBS | HASH_CONTEXT);
	read_entries(map, scratch);
	for (int i = count; i >= 1; i--)
	{
		if (map->entries[i].is_candidate || map->entries[i].batch != 0)
			next = i;
		map->entries[i].next_candidate = next;
	}
	for (int i = 1; i <= count && next != INT_MAX; i++)
	{
		MemoryContext caller = MemoryContextSwitchTo(scratch);

		CHECK_FOR_INTERRUPTS();
		note_closers(map, &map->entries[i]);
		MemoryContextSwitchTo(caller);
		MemoryContextReset(scratch);
	}
	MemoryContextDelete(scratch);
	return next != INT_MAX ? map : NULL;
}

/* Whether a statement, or a later one in its transaction, may have parts */
bool
transaction_map_has_parts_ahead(const TransactionMap *map, int number)
{
	return number <= map->task->analysis.statements &&
		   map->entries[number].next_candidate <= map->entries[number].last;
}

/* The last statement of this one's transaction that closes a key, or 0 */
int
transaction_map_closer(const TransactionMap *map, int number, const char *key)
{
	uint64 hash = hash_key(&map->entries[number], key);
	const Closer *closer = hash_search(map->closers, &hash, HASH_FIND, NULL);

	return closer != NULL && closer->number >= number ? closer->number : 0;
}
