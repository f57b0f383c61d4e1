/*
 * migrator.h
 *	  The settings, SQLSTATEs and limits that every layer shares.
 */
#ifndef MIGRATOR_H
#define MIGRATOR_H

#define ERRCODE_MG_INVALID_DEFINITION MAKE_SQLSTATE('M', 'G', '0', '0', '1')
#define ERRCODE_MG_INVALID_DEPENDENCY MAKE_SQLSTATE('M', 'G', '0', '0', '2')
#define ERRCODE_MG_UNSATISFIED_DEPENDENCY MAKE_SQLSTATE('M', 'G', '0', '0', '3')
#define ERRCODE_MG_CIRCULAR_DEPENDENCY MAKE_SQLSTATE('M', 'G', '0', '0', '4')
#define ERRCODE_MG_VERSION_CONFLICT MAKE_SQLSTATE('M', 'G', '0', '0', '5')
#define ERRCODE_MG_CHECKSUM_MISMATCH MAKE_SQLSTATE('M', 'G', '0', '0', '6')
#define ERRCODE_MG_NOT_FOUND MAKE_SQLSTATE('M', 'G', '0', '0', '7')
#define ERRCODE_MG_ALREADY_APPLIED MAKE_SQLSTATE('M', 'G', '0', '0', '8')
#define ERRCODE_MG_IRREVERSIBLE MAKE_SQLSTATE('M', 'G', '0', '0', '9')
#define ERRCODE_MG_TOO_FEW_APPLIED MAKE_SQLSTATE('M', 'G', '0', '1', '0')
#define ERRCODE_MG_OUT_OF_ORDER MAKE_SQLSTATE('M', 'G', '0', '1', '1')
#define ERRCODE_MG_DATABASE_AHEAD MAKE_SQLSTATE('M', 'G', '0', '1', '2')
#define ERRCODE_MG_NAME_DIVERGENCE MAKE_SQLSTATE('M', 'G', '0', '1', '3')
#define ERRCODE_MG_HAS_HISTORY MAKE_SQLSTATE('M', 'G', '0', '1', '4')
#define ERRCODE_MG_NEEDS_OWN_TRANSACTION MAKE_SQLSTATE('M', 'G', '0', '1', '5')
#define ERRCODE_MG_UNREADABLE_SOURCE MAKE_SQLSTATE('M', 'G', '0', '1', '6')
#define ERRCODE_MG_UNSAFE_MIGRATION MAKE_SQLSTATE('M', 'G', '0', '1', '7')
#define ERRCODE_MG_SCHEMA_DRIFT MAKE_SQLSTATE('M', 'G', '0', '1', '8')
#define ERRCODE_MG_INEXPRESSIBLE MAKE_SQLSTATE('M', 'G', '0', '1', '9')
#define ERRCODE_MG_SCHEMA_GONE MAKE_SQLSTATE('M', 'G', '0', '2', '0')

/*
 * Gives a message a key by which a program can tell it from others with its SQLSTATE.
 * docs/errors.md lists them.
 */
#define errtopic(key) err_generic_string(PG_DIAG_CONSTRAINT_NAME, key)

/* In bytes.  A namespace, a serial and a tenant together fit one B-tree entry. */
#define MAX_NAMESPACE_LENGTH 255
#define MAX_SERIAL_LENGTH 1000
#define MAX_NAME_LENGTH 1000
#define MAX_SCRIPT_LENGTH (256 * 1024 * 1024)

/* For one migration */
#define MAX_DEPENDENCIES 10000
#define MAX_TAGS 1000

#define CHECKSUM_LENGTH 32

/* Where "migrator script" keeps its history unless told otherwise, in schema "public" */
#define SCRIPT_HISTORY_TABLE "migrator_history"

extern bool migrator_out_of_order;
extern int migrator_wait_timeout;
extern int migrator_lock_timeout;
extern int migrator_retry_timeout;

#endif /* MIGRATOR_H */
