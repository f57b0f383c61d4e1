/*
 * compare.h
 *	  Whether two scripts are the same.
 */
#ifndef MIGRATOR_COMPARE_H
#define MIGRATOR_COMPARE_H

/* The first place where two scripts part */
typedef struct Difference
{
	int line; /* of the new script, counted from 1 */
	char *old_line; /* NULL if that script has ended */
	char *new_line;
} Difference;

extern const char *compare_skip_bom(const char *text);
extern void compare_checksum(const char *text, uint8 *checksum);
extern bool compare_texts(const char *a, const char *b);
extern bool compare_statements(const char *old_text, const char *new_text, int limit,
							   Difference *difference);

#endif /* MIGRATOR_COMPARE_H */
