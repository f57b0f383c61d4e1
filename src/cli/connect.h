/*
 * connect.h
 *	  Connecting, as psql would.
 */
#ifndef MIGRATOR_CLI_CONNECT_H
#define MIGRATOR_CLI_CONNECT_H

#include <libpq-fe.h>

extern PGconn *connect_try(void);
extern void connect_begin(void);
extern PGconn *connect_open(void);

#endif /* MIGRATOR_CLI_CONNECT_H */
