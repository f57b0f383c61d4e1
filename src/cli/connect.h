/*
 * connect.h
 *	  Connecting, as psql would.
 */
#ifndef MIGRATOR_CLI_CONNECT_H
#define MIGRATOR_CLI_CONNECT_H

#include <libpq-fe.h>

#include "text.h"

/* All zeros is the target: the database that the options and the project name. */
typedef struct Destination
{
	const char *conninfo; /* of another server, or NULL */
	const char *database; /* another database there, or NULL */
} Destination;

extern void connect_aim(Destination where);
extern void connect_retarget(const char *conninfo);
extern PGconn *connect_try(const char *timeout);
extern bool connect_works(void);
extern bool connect_await(int seconds);
extern const char *connect_tag_list(const Strings *tags);
extern void connect_begin(void);
extern PGconn *connect_open(void);

#endif /* MIGRATOR_CLI_CONNECT_H */
