/*
 * compat.h
 *	  Every difference between the PostgreSQL versions that we build on.
 *
 * Where the server renamed something, the newest name is the one in use.
 */
#ifndef MIGRATOR_COMPAT_H
#define MIGRATOR_COMPAT_H

#include "fmgr.h"

#if PG_VERSION_NUM < 150000
#error "migrator needs PostgreSQL 15 or later"
#endif

/* We build with hidden symbols, which the server's macros allow for from 16 on. */
#if PG_VERSION_NUM >= 160000
#include "varatt.h"

#define MIGRATOR_MODULE_MAGIC PG_MODULE_MAGIC
#define MIGRATOR_FUNCTION(name) PG_FUNCTION_INFO_V1(name)
#else
#define MIGRATOR_EXPORT __attribute__((visibility("default")))
#define MIGRATOR_MODULE_MAGIC \
	extern MIGRATOR_EXPORT void _PG_init(void); \
	extern MIGRATOR_EXPORT const Pg_magic_struct *PG_MAGIC_FUNCTION_NAME(void); \
	PG_MODULE_MAGIC
#define MIGRATOR_FUNCTION(name) \
	extern MIGRATOR_EXPORT Datum name(PG_FUNCTION_ARGS); \
	extern MIGRATOR_EXPORT const Pg_finfo_record *pg_finfo_##name(void); \
	PG_FUNCTION_INFO_V1(name)
#endif

#if PG_VERSION_NUM >= 160000
#define compat_guc_variables(count) get_guc_variables(count)
#define compat_owns_relation(relid, role) \
	object_ownercheck(RelationRelationId, relid, role)
#define compat_permissions(item) ((item)->p_perminfo)
#define compat_inserted_columns(item) ((item)->p_perminfo->insertedCols)
#define compat_check_permissions(pstate) \
	ExecCheckPermissions((pstate)->p_rtable, (pstate)->p_rteperminfos, true)
#define compat_reindexes_catalogs() false
#define CompatIndexUpdate TU_UpdateIndexes
#define COMPAT_ALL_INDEXES TU_All
#define COMPAT_NO_INDEXES TU_None
#define compat_insert_index_tuples(target, slot, state, indexes) \
	ExecInsertIndexTuples(target, slot, state, false, false, NULL, NIL, \
						  (indexes) == TU_Summarizing)
#define compat_define_index(table, statement) \
	DefineIndex(table, statement, InvalidOid, InvalidOid, InvalidOid, -1, false, false, \
				false, false, true)
#define compat_next_datum(sort, value, isnull) \
	tuplesort_getdatum(sort, true, false, value, isnull, NULL)
#define compat_set_conflict(record, table, xid) \
	((record)->locator = (table)->rd_locator, (record)->snapshotConflictHorizon = (xid))
#else
#define member_can_set_role(member, role) is_member_of_role(member, role)
#define compat_guc_variables(count) \
	(*(count) = GetNumConfigOptions(), get_guc_variables())
#define compat_owns_relation(relid, role) pg_class_ownercheck(relid, role)
#define compat_permissions(item) ((item)->p_rte)
#define compat_inserted_columns(item) ((item)->p_rte->insertedCols)
#define compat_check_permissions(pstate) ExecCheckRTPerms((pstate)->p_rtable, true)
#define compat_reindexes_catalogs() true
#define CompatIndexUpdate bool
#define COMPAT_ALL_INDEXES true
#define COMPAT_NO_INDEXES false
#define compat_insert_index_tuples(target, slot, state, indexes) \
	ExecInsertIndexTuples(target, slot, state, false, false, NULL, NIL)
#define compat_define_index(table, statement) \
	DefineIndex(table, statement, InvalidOid, InvalidOid, InvalidOid, false, false, \
				false, false, true)
#define compat_next_datum(sort, value, isnull) \
	tuplesort_getdatum(sort, true, value, isnull, NULL)
#define compat_set_conflict(record, table, xid) \
	((record)->node = (table)->rd_node, (record)->latestRemovedFullXid = (xid))
#define pgstat_get_local_beentry_by_index pgstat_fetch_stat_local_beentry
#define RelationAssumeNewRelfilelocator RelationAssumeNewRelfilenode
#define RelationSetNewRelfilenumber RelationSetNewRelfilenode
#define rd_firstRelfilelocatorSubid rd_firstRelfilenodeSubid
#define rd_newRelfilelocatorSubid rd_newRelfilenodeSubid
#endif

#if PG_VERSION_NUM >= 170000
#define compat_sets_expression(command) ((command)->subtype == AT_SetExpression)
#define compat_local_xid() (MyProc->vxid.lxid)
#define compat_restrict_search_path() RestrictSearchPath()
#define compat_lock_held(tag, mode) LockHeldByMe(tag, mode, false)
#define compat_reindex_relation(table, params) reindex_relation(NULL, table, 0, params)
#define compat_reindex_index(index, persistence, params) \
	reindex_index(NULL, index, false, persistence, params)
#else
#define MyProcNumber (MyProc->pgprocno)
#define CONSTRAINT_NOTNULL 'n'
#define compat_sets_expression(command) ((void) (command), false)
#define compat_local_xid() (MyProc->lxid)
#define compat_restrict_search_path() ((void) 0)
#define compat_lock_held(tag, mode) LockHeldByMe(tag, mode)
#define compat_reindex_relation(table, params) reindex_relation(table, 0, params)
#define compat_reindex_index(index, persistence, params) \
	reindex_index(index, false, persistence, params)
#endif

#if PG_VERSION_NUM >= 180000
#define compat_executor_run(query) ExecutorRun(query, ForwardScanDirection, 0)
#define compat_not_null_row(table, column) findNotNullConstraint(table, column)
#define compat_has_not_null_rows() true
#define compat_lock_again(tag, mode, local) \
	LockAcquireExtended(tag, mode, false, true, true, local, false)
#define compat_is_stored(generated) \
	((generated)->generated_kind == ATTRIBUTE_GENERATED_STORED)
#define compat_expand_virtual(node, table) \
	expand_generated_columns_in_expr(node, table, 1)
#define compat_set_enforced(constraint) ((constraint)->is_enforced = true)
#define compat_alteration(command) ((const ATAlterConstraint *) (command)->def)
#define compat_enforces(command) \
	(compat_alteration(command)->alterEnforceability && \
	 compat_alteration(command)->is_enforced)
#define compat_passes_on(command) \
	(compat_alteration(command)->alterInheritability && \
	 !compat_alteration(command)->noinherit)
#define compat_has_no_nulls(columns, i) \
	(TupleDescCompactAttr(columns, i)->attnullability == ATTNULLABLE_VALID)
#else
#define compat_executor_run(query) ExecutorRun(query, ForwardScanDirection, 0, true)
#define compat_not_null_row(table, column) ((void) (table), (void) (column), NULL)
#define compat_has_not_null_rows() false
#define compat_lock_again(tag, mode, local) \
	LockAcquireExtended(tag, mode, false, true, true, local)
#define compat_is_stored(generated) true
#define compat_expand_virtual(node, table) (node)
#define compat_set_enforced(constraint) ((void) 0)
#define compat_alteration(command) ((const Constraint *) (command)->def)
#define compat_enforces(command) false
#define compat_passes_on(command) false
#define compat_has_no_nulls(columns, i) (TupleDescAttr(columns, i)->attnotnull)
#define ATTRIBUTE_GENERATED_VIRTUAL 'v'
#endif

#endif /* MIGRATOR_COMPAT_H */
