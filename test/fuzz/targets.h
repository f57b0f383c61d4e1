/*
 * targets.h
 *	  What the fuzzer can be aimed at.
 */
#ifndef MIGRATOR_TARGETS_H
#define MIGRATOR_TARGETS_H

/* It takes either valid text or any bytes. */
typedef struct Target
{
	const char *name;
	void (*text)(char *text);
	void (*bytes)(const char *bytes, int size);
} Target;

extern const Target *targets_find(const char *name);

extern void *fuzz_palloc(Size size);
extern void *fuzz_palloc0(Size size);
extern char *fuzz_pnstrdup(const char *text, Size limit);

#endif /* MIGRATOR_TARGETS_H */
