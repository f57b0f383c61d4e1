/*
 * dependency.h
 *	  The syntax of a dependency.
 */
#ifndef MIGRATOR_DEPENDENCY_H
#define MIGRATOR_DEPENDENCY_H

/* Characters that end the namespace in a dependency, and so cannot be in one */
#define DEPENDENCY_SEPARATORS ":/"

typedef enum DependencyForm
{
	DEPENDENCY_FIRST, /* auth */
	DEPENDENCY_EXACT, /* auth:2 */
	DEPENDENCY_AT_LEAST, /* auth:>=2 */
	DEPENDENCY_NAMED /* auth/name */
} DependencyForm;

typedef struct Dependency
{
	DependencyForm form;
	char *ns;
	const char *operand; /* the serial as written, or the name */
} Dependency;

extern Dependency dependency_parse(const char *text);

#endif /* MIGRATOR_DEPENDENCY_H */
