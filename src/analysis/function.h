/*
 * function.h
 *	  What a call does, told without making it.
 */
#ifndef MIGRATOR_FUNCTION_H
#define MIGRATOR_FUNCTION_H

#include "analysis/model.h"

extern const CreateFunctionStmt *function_definition(Oid function);
extern List *function_pending(const Model *model, const char *name);
extern DefElem *function_option(const CreateFunctionStmt *function, const char *name);
extern bool function_is_interpreted(Oid function);
extern bool function_hides_queries(Oid function);
extern bool function_is_volatile(const Model *model, const CreateFunctionStmt *function);
extern bool function_any_volatile(const Model *model, Node *raw);
extern bool function_may_read(const CreateFunctionStmt *function);
extern bool function_may_run_sql(const Model *model, const FuncCall *call);
extern bool function_is_aggregate(const FuncCall *call);

#endif /* MIGRATOR_FUNCTION_H */
