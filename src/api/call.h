/*
 * call.h
 *	  Arguments in, rows out.
 */
#ifndef MIGRATOR_CALL_H
#define MIGRATOR_CALL_H

#include "fmgr.h"
#include "nodes/pg_list.h"

#include "catalog/extension.h"
#include "catalog/row.h"
#include "compat.h"
#include "manage/sync.h"
#include "plan/plan.h"

extern void call_require(FunctionCallInfo fcinfo, int number, const char *name);
extern char *call_text(FunctionCallInfo fcinfo, int number);
extern char *call_required_text(FunctionCallInfo fcinfo, int number, const char *name);
extern bool call_bool(FunctionCallInfo fcinfo, int number, const char *name);
extern int call_count(FunctionCallInfo fcinfo, int number, const char *name);
extern int call_choice(FunctionCallInfo fcinfo, int number, const char *name,
					   const char *const *choices);
extern char *call_namespace(FunctionCallInfo fcinfo, int number);
extern char *call_serial(FunctionCallInfo fcinfo, int number);
extern char *call_required_serial(FunctionCallInfo fcinfo, int number);
extern void call_scope(FunctionCallInfo fcinfo, int first, bool with_target,
					   Request *request);
extern Request call_undo(FunctionCallInfo fcinfo, const char *routine, int first,
						 int everything);
extern Request call_undo_only(FunctionCallInfo fcinfo, const char *routine);
extern List *call_texts(FunctionCallInfo fcinfo, int number);
extern List *call_names(FunctionCallInfo fcinfo, int number, const char *name);
extern Divergence call_divergence(FunctionCallInfo fcinfo, int number);

extern void call_begin_rows(FunctionCallInfo fcinfo);
extern void call_add_row(FunctionCallInfo fcinfo, const Row *row);
extern Datum call_return_actions(FunctionCallInfo fcinfo, List *actions);
extern Datum call_return_record(FunctionCallInfo fcinfo, const Row *row);

#endif /* MIGRATOR_CALL_H */
