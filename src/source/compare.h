/*
 * compare.h
 *	  Whether two scripts are the same.
 */
#ifndef MIGRATOR_COMPARE_H
#define MIGRATOR_COMPARE_H

#include "syntax/script.h"

/* The first place where two scripts part */
typedef struct Difference
{
	int line; /* of the new script, counted from 1 */
	char *old_line; /* NULL if that script has ended */
	char *new_line;
} Difference;

extern const char *compare_skip_bom(const char *text);
extern void compare_checksum(const char *text, uint8 *checksum);
extern void compare_add_statement(uint8 *checksum, const Statement *statement);
extern char *compare_hexadecimal(const uint8 *checksum);
extern char *compare_checksum_statements(const char *text);
extern bool compare_texts(const char *a, const char *b);
extern bool compare_statements(const char *old_text, const char *new_text, int limit,
							   Difference *difference);

#endif /* MIGRATOR_COMPARE_H */
