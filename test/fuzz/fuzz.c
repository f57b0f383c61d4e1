/*
 * fuzz.c
 *	  Runs libFuzzer inside a backend, so that our parsers meet the real server.
 *
 * test/bin/run-fuzzers builds this into one library with the code under test.
 * A target may raise any error but an internal one.
 */
#include "postgres.h"

#include <sanitizer/asan_interface.h>

#include "mb/pg_wchar.h"
#include "utils/builtins.h"
#include "utils/memutils.h"

#include "compat.h"
#include "targets.h"

/* The code under test is compiled with these names pointing here. */
#undef palloc
#undef palloc0
#undef pnstrdup

/* The server gives anything larger than this a malloc() block of its own. */
#define OWN_BLOCK (8192 + 1)

extern int LLVMFuzzerRunDriver(int *argc, char ***argv,
							   int (*test)(const uint8 *, size_t));

PG_MODULE_MAGIC;

MIGRATOR_FUNCTION(fuzz);

static const Target *target;
static MemoryContext memory;

/* Ends where AddressSanitizer can see it, unlike a chunk in one of the server's blocks */
void *
fuzz_palloc(Size size)
{
	char *chunk = MemoryContextAlloc(CurrentMemoryContext, Max(size, OWN_BLOCK));

	ASAN_POISON_MEMORY_REGION(chunk + size, Max(size, OWN_BLOCK) - size);
	return chunk;
}

void *
fuzz_palloc0(Size size)
{
	return memset(fuzz_palloc(size), 0, size);
}

char *
fuzz_pnstrdup(const char *text, Size limit)
{
	Size length = strnlen(text, limit);

	return memcpy(fuzz_palloc0(length + 1), text, length);
}

static void
try_input(const char *bytes, int size)
{
	PG_TRY();
	{
		if (target->bytes != NULL)
			target->bytes(bytes, size);
		else if (pg_verifymbstr(bytes, size, true))
			target->text(fuzz_pnstrdup(bytes, size));
	}
	PG_CATCH();
	{
		if (geterrcode() == ERRCODE_INTERNAL_ERROR)
		{
			EmitErrorReport();
			abort();
		}
		FlushErrorState();
	}
	PG_END_TRY();
}

static int
test_input(const uint8 *bytes, size_t size)
{
	MemoryContext caller = MemoryContextSwitchTo(memory);

	try_input((const char *) bytes, (int) size);
	MemoryContextSwitchTo(caller);
	MemoryContextReset(memory);
	return 0;
}

/*
 * Takes a target's name, and libFuzzer's arguments with spaces between.  Ends the
 * process.
 */
Datum
fuzz(PG_FUNCTION_ARGS)
{
	static char *words[32] = {"fuzz"};
	char **argv = words;
	int argc = 1;

	target = targets_find(TextDatumGetCString(PG_GETARG_DATUM(0)));
	memory = AllocSetContextCreate(CurrentMemoryContext, "fuzz", ALLOCSET_DEFAULT_SIZES);
	for (char *word = strtok(TextDatumGetCString(PG_GETARG_DATUM(1)), " ");
		 word != NULL && argc < (int) lengthof(words) - 1; word = strtok(NULL, " "))
		words[argc++] = word;
	PG_RETURN_INT32(LLVMFuzzerRunDriver(&argc, &argv, test_input));
}
