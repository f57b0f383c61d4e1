/*
 * classify.h
 *	  What kind of transaction a statement needs.
 */
#ifndef MIGRATOR_CLASSIFY_H
#define MIGRATOR_CLASSIFY_H

#include "nodes/parsenodes.h"

#include "syntax/script.h"

typedef enum StatementClass
{
	CLASS_ORDINARY,
	CLASS_CONTROL, /* BEGIN, COMMIT or a savepoint command */
	CLASS_BLOCK, /* CALL or DO, which commit if they are allowed to */
	CLASS_CONCURRENT, /* refuses a transaction, but has a plain form that does not */
	CLASS_ALONE /* refuses a transaction */
} StatementClass;

extern bool classify_needs_parse(const Statement *statement);
extern void classify_refuse_unsupported(const Statement *statement, const Node *node);
extern StatementClass classify_statement(const Node *node);
extern bool classify_consults_catalog(const Node *node);
extern bool classify_resets_path(const Node *node);
extern bool classify_blocks_nobody(const Node *node);
extern RangeVar *classify_concurrent_target(const Node *node);
extern Oid classify_find_relation(const RangeVar *name);
extern void classify_make_plain(Node *node);

#endif /* MIGRATOR_CLASSIFY_H */
