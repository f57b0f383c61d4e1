/*
 * tidy.h
 *	  From the SQL that the server writes to what a person would.
 */
#ifndef MIGRATOR_TIDY_H
#define MIGRATOR_TIDY_H

extern const char *tidy_statement(const char *sql, bool only_public);
extern bool tidy_look_alike(const char *a, const char *b);
extern bool tidy_mean_the_same(const char *a, const char *b);

#endif /* MIGRATOR_TIDY_H */
