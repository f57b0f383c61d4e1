/*
 * session.h
 *	  Making each migration start as if on a new connection.
 */
#ifndef MIGRATOR_SESSION_H
#define MIGRATOR_SESSION_H

#include "nodes/parsenodes.h"

#include "script/temporary.h"

typedef struct Session Session;

extern Session *session_begin(bool commits);
extern void session_end(Session *session);
extern void session_abandon(Session *session);
extern void session_attach(Session *session);
extern bool session_is_attached(void);
extern void session_detach(void);

extern void session_absorb_commit(Session *session);
extern List *session_prepare_commit(Session *session, List *earlier_changes);
extern bool session_after_rollback(Session *session);
extern bool session_has_temporary(const Session *session);
extern void session_keep_encoding(void);
extern int session_statement_timeout(const Session *session);

extern void session_savepoint(Session *session, const TransactionStmt *statement);
extern bool session_replace_utility(const Node *statement);
extern OnCommit session_before_utility(const Node *statement);
extern void session_note_utility(const Node *statement, OnCommit on_commit);

#endif /* MIGRATOR_SESSION_H */
