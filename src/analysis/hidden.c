/*
 * hidden.c
 *	  Rows that row security keeps from a migration.
 */
#include "postgres.h"

#include "catalog/pg_class.h"
#include "miscadmin.h"
#include "utils/acl.h"
#include "utils/guc.h"

#include "analysis/hidden.h"
#include "analysis/scan.h"
#include "compat.h"

/*
 * A prediction never takes another role.  One that is yet to be created counts as none.
 */
void
hidden_follow_setting(Model *model, VariableSetStmt *set)
{
	if (set->name == NULL || (pg_strcasecmp(set->name, "role") != 0 &&
							  pg_strcasecmp(set->name, "session_authorization") != 0))
		return;
	model->role = set->kind == VAR_SET_VALUE
					  ? get_role_oid(ExtractSetVariableArgs(set), true)
					  : InvalidOid;
}

/* Whether the table's policies will apply to the role that runs the statement */
bool
hidden_from_role(const Model *model, const ModelRelation *table)
{
	Oid role = OidIsValid(model->role) ? model->role : GetUserId();

	if (!table->has_row_security || has_bypassrls_privilege(role))
		return false;
	return table->forces_row_security ||
		   (OidIsValid(table->relid) && !compat_owns_relation(table->relid, role));
}

/*
 * The first table with rows that a query may see only in part, or NULL.  With "any_role",
 * the role that will deploy is unknown, and is taken to be the table's owner.
 */
const ModelRelation *
hidden_in_query(Model *model, Node *query, bool any_role)
{
	List *queue = scan_sources(model, query);

	for (int i = 0; i < list_length(queue); i++)
	{
		const ModelRelation *next = list_nth(queue, i);

		if (next->kind == RELKIND_VIEW)
			queue = list_concat_unique_ptr(queue, model_sources(model, next));
		else if ((next->populated || next->filled) &&
				 (hidden_from_role(model, next) ||
				  (any_role && next->has_row_security && next->forces_row_security)))
			return next;
	}
	return NULL;
}
