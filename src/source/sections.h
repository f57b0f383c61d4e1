/*
 * sections.h
 *	  Cutting a file that holds both directions into its up and down SQL.
 */
#ifndef MIGRATOR_SECTIONS_H
#define MIGRATOR_SECTIONS_H

#include "source/definition.h"
#include "source/file.h"
#include "source/markers.h"

typedef struct SectionRules
{
	Dialect dialect;
	const char *up; /* its markers, for messages */
	const char *down;
	const char *no_transaction; /* the option of a section's marker, or NULL */
	bool repeats; /* a file may have several sections of a direction */
	bool commits_each; /* they come in pairs, each with a transaction of its own */
	bool skips_preamble; /* the tool leaves out any SQL before the first marker */
} SectionRules;

extern void sections_cut(SourceFile *file, const SectionRules *rules, bool detected,
						 Definition *definition);
extern void sections_check_none(const SourceFile *file, bool strict);

#endif /* MIGRATOR_SECTIONS_H */
