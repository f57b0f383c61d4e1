/*
 * always.c
 *	  Putting the native format's RA__ files before its ROC__ files.
 *
 * Release 0.1.0 ran both kinds by name, so a folder may count on that with no
 * dependency.  An RA__ file therefore moves only if it shows no sign of using
 * the files that it would pass.  We go by words, also inside strings and bodies:
 * to see too much only leaves a file where it was.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/hsearch.h"

#include "plan/serial.h"
#include "source/formats/always.h"

/* Sorts before the first character of any likely name */
#define FIRST_PREFIX "!"

/* Each of these has a space on both sides. */
#define BEFORE_A_NAME \
	" or replace materialized recursive unique unlogged constraint concurrently if not" \
	" exists only view function procedure routine aggregate table sequence schema type" \
	" domain role user index trigger rule policy collation foreign "

typedef struct Object
{
	char word[NAMEDATALEN];
	bool is_defined; /* not merely given rows */
} Object;

/* What the files that stay in their place provide */
typedef struct Provided
{
	HTAB *names;
	bool defines;
	bool is_unknown; /* as with an extension */
} Provided;

typedef struct Words
{
	const char *next;
	char word[NAMEDATALEN];
	char previous[NAMEDATALEN];
} Words;

static bool
is_letter(char c)
{
	return isalnum((unsigned char) c) || c == '_' || IS_HIGHBIT_SET(c);
}

/* Moves on to the next word, in lower case; lines of comment have none. */
static bool
next_word(Words *words)
{
	const char *c = words->next;
	int length = 0;

	CHECK_FOR_INTERRUPTS();
	while (*c != '\0' && !is_letter(*c))
	{
		bool starts_line = *c++ == '\n';

		if (starts_line && strncmp(c + strspn(c, " \t"), "--", 2) == 0)
			c += strcspn(c, "\n");
	}
	strlcpy(words->previous, words->word, NAMEDATALEN);
	for (; is_letter(*c); c++)
	{
		if (length < NAMEDATALEN - 1)
			words->word[length++] = (char) pg_ascii_tolower((unsigned char) *c);
	}
	words->word[length] = '\0';
	words->next = c;
	return length > 0;
}

static bool
is_among(const char *word, const char *choices)
{
	char spaced[NAMEDATALEN + 2];

	snprintf(spaced, sizeof(spaced), " %s ", word);
	return strstr(choices, spaced) != NULL;
}

/* Notes the name that comes next, without its schema. */
static void
note_name(Provided *provided, Words words, bool is_defined)
{
	Object *name;
	bool found;

	while (next_word(&words) &&
		   (is_among(words.word, BEFORE_A_NAME) || words.next[*words.next == '"'] == '.'))
		continue;
	name = hash_search(provided->names, words.word, HASH_ENTER, &found);
	name->is_defined = is_defined || (found && name->is_defined);
	provided->defines |= is_defined;
}

static void
note_provided(Provided *provided, const Definition *definition)
{
	Words words = {psprintf("\n%s", definition->up.text)};
	bool awaits_table = false;

	while (next_word(&words))
	{
		if (is_among(words.word, " create alter ") ||
			(awaits_table && strcmp(words.word, "on") == 0))
			note_name(provided, words, true);
		else if (is_among(words.word, " into copy "))
			note_name(provided, words, false);
		provided->is_unknown |= strcmp(words.previous, "create") == 0 &&
								is_among(words.word, " extension operator cast ");
		awaits_table = is_among(words.word, " trigger index policy ") ||
					   (awaits_table && strcmp(words.word, "on") != 0);
	}
}

static bool
may_use(const Provided *provided, const Definition *definition)
{
	Words words = {psprintf("\n%s\n%s", definition->up.text,
							definition->condition != NULL ? definition->condition : "")};
	bool reads = false;

	while (next_word(&words))
	{
		const Object *name = hash_search(provided->names, words.word, HASH_FIND, NULL);
		bool is_sweeping =
			is_among(words.word, " execute call ") ||
			(strcmp(words.previous, "in") == 0 && strcmp(words.word, "schema") == 0);

		if ((name != NULL && (name->is_defined || reads)) ||
			(is_sweeping && provided->defines))
			return true;
		reads = is_among(words.word, " from join update ") ||
				(reads && words.next[*words.next == '"'] == '.');
	}
	return provided->is_unknown;
}

/* Whether a dependency may delay it, so that those who use it must not move up */
static bool
may_wait(const Definition *definition)
{
	ListCell *cell;

	foreach(cell, definition->depends_on)
	{
		if (serial_canonical(lfirst(cell)) == NULL)
			return true;
	}
	return false;
}

static int
compare_names(const ListCell *a, const ListCell *b)
{
	return strcmp(((Definition *) lfirst(a))->id.name,
				  ((Definition *) lfirst(b))->id.name);
}

/* Explicit dependencies are the planner's business, and outweigh the sort keys. */
void
always_put_first(Folder *folder)
{
	HASHCTL options = {.keysize = NAMEDATALEN,
					   .entrysize = sizeof(Object),
					   .hcxt = CurrentMemoryContext};
	Provided provided = {hash_create("migrator repeatables", 16, &options,
									 HASH_ELEM | HASH_STRINGS | HASH_CONTEXT)};
	List *repeatables = NIL;
	List *first = NIL;
	bool any_stays = false;
	bool any_passes = false;
	ListCell *cell;

	foreach(cell, folder->definitions)
	{
		if (((Definition *) lfirst(cell))->id.serial == NULL)
			repeatables = lappend(repeatables, lfirst(cell));
	}
	list_sort(repeatables, compare_names);
	foreach(cell, repeatables)
	{
		Definition *definition = lfirst(cell);

		if (definition->run_always && !may_use(&provided, definition))
		{
			first = lappend(first, definition);
			any_passes |= any_stays;
			if (may_wait(definition))
				note_provided(&provided, definition);
			continue;
		}
		note_provided(&provided, definition);
		any_stays = true;
	}

	/* If the order is that of the names anyway, what is stored need not change. */
	foreach(cell, any_passes ? first : NIL)
	{
		MigrationId *id = &((Definition *) lfirst(cell))->id;

		id->sort_key = psprintf(FIRST_PREFIX "%s", id->name);
	}
}
