/*
 * transaction.h
 *	  Ending transactions inside a procedure.
 */
#ifndef MIGRATOR_TRANSACTION_H
#define MIGRATOR_TRANSACTION_H

#include "fmgr.h"

extern void transaction_enter_procedure(FunctionCallInfo fcinfo, const char *procedure,
										const char *function);
extern void transaction_follow_default(bool follow);
extern void transaction_commit(void);
extern void transaction_rollback(void);
extern void transaction_flush(void);

#endif /* MIGRATOR_TRANSACTION_H */
