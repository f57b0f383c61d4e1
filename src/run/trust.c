/*
 * trust.c
 *	  Whose SQL a caller may be made to run.
 *
 * A migration runs with its caller's rights, so registering one must not be a
 * way to borrow them.  Each stored text lists the roles that vouch for it, and
 * runs only for a caller whom one of those could have become anyway.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/acl.h"

#include "compat.h"
#include "run/trust.h"

/* The role that RESET ROLE in a script would reach */
static Oid
reachable_role(void)
{
	return InLocalUserIdChange() || InSecurityRestrictedOperation() ? GetUserId()
																	: GetSessionUserId();
}

static bool
covers(List *vouchers, Oid role)
{
	ListCell *cell;

	foreach(cell, vouchers)
	{
		Oid voucher = get_role_oid(lfirst(cell), true);

		if (OidIsValid(voucher) && member_can_set_role(voucher, role))
			return true;
	}
	return false;
}

static List *
add_role(List *vouchers, Oid role)
{
	return covers(vouchers, role)
			   ? vouchers
			   : lappend(list_copy(vouchers), GetUserNameFromId(role, false));
}

/* A new list if the caller has to be added, and otherwise the very same one */
List *
trust_add_caller(List *vouchers)
{
	vouchers = add_role(vouchers, GetUserId());
	return reachable_role() != GetUserId() ? add_role(vouchers, reachable_role())
										   : vouchers;
}

void
trust_require(const MigrationId *id, const char *part, List *vouchers)
{
	Oid exposed = covers(vouchers, GetUserId()) ? reachable_role() : GetUserId();

	if (!covers(vouchers, exposed))
		ereport(
			ERROR, errcode(ERRCODE_INSUFFICIENT_PRIVILEGE),
			errmsg("permission denied to run the %s of migration %s", part,
				   migration_label(id)),
			errdetail(
				"Role \"%s\" supplied it, and it would run with the rights of role \"%s\".",
				vouchers != NIL ? (char *) linitial(vouchers) : "",
				GetUserNameFromId(exposed, false)),
			errhint(
				"Read it in migrator.definition and migrator.partial. Then call migrator.approve(), or register the same text yourself."));
}
