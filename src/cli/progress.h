/*
 * progress.h
 *	  The line on a terminal that shows what is going on.
 */
#ifndef MIGRATOR_CLI_PROGRESS_H
#define MIGRATOR_CLI_PROGRESS_H

#include <stdbool.h>

#include <libpq-fe.h>

extern double progress_now(void);
extern void progress_begin(long steps);
extern void progress_step(void);
extern void progress_end(void);
extern bool progress_is_shown(void);
extern void progress_draw(const PGconn *busy, double waited);

#endif /* MIGRATOR_CLI_PROGRESS_H */
