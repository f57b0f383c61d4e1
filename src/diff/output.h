/*
 * output.h
 *	  The statements that a diff collects.
 */
#ifndef MIGRATOR_OUTPUT_H
#define MIGRATOR_OUTPUT_H

#include "schema/template.h"

typedef struct DiffStatement
{
	const char *sql; /* with no semicolon */
	const char *kind;
	const char *identity;
	Hazard hazard;
	const char *note; /* a sentence for the reader of a file, or NULL */
	const Fact *fact; /* that it was written for */
	const char *attribute; /* the first of the rule that it alters by, or NULL */
	bool is_creation; /* of that fact */
	const char *new_label; /* that it adds, and that cannot be used before a commit */
} DiffStatement;

typedef struct Output
{
	List *statements; /* of DiffStatement * */
	const char *role; /* that will run them, quoted as needed */
	List *default_privileges; /* of Fact *: those that are in force meanwhile */
} Output;

extern DiffStatement *output_add(Output *output, const Fact *fact, const char *sql,
								 Hazard hazard);
extern void output_add_aspect(Output *output, const Fact *fact, const char *aspect,
							  const char *sql);

#endif /* MIGRATOR_OUTPUT_H */
