/*
 * tenant_schema.c
 *	  A tenant's schema.
 */
#include "postgres.h"

#include "catalog/catalog.h"
#include "catalog/namespace.h"
#include "utils/builtins.h"
#include "utils/guc.h"

#include "catalog/extension.h"
#include "catalog/tenant_schema.h"

void
tenant_schema_check_name(const char *schema)
{
	/* The server would cut it, and two tenants might end up in one schema. */
	if (strlen(schema) >= NAMEDATALEN)
		ereport(ERROR, errcode(ERRCODE_NAME_TOO_LONG),
				errmsg("schema name \"%s\" is too long", schema),
				errhint("Use at most %d bytes.", NAMEDATALEN - 1));

	/* In a search path, "$user" means something else even in quotes. */
	if (*schema == '\0' || IsReservedName(schema) || strcmp(schema, "$user") == 0 ||
		get_namespace_oid(schema, true) == extension_schema())
		ereport(
			ERROR, errcode(ERRCODE_INVALID_SCHEMA_NAME),
			errmsg("\"%s\" cannot be a tenant's schema", schema),
			errhint(
				"Choose a name that is not empty, \"$user\" or \"migrator\", and does not start with \"pg_\"."));
}

bool
tenant_schema_exists(const char *schema)
{
	return OidIsValid(get_namespace_oid(schema, true));
}

/*
 * Puts a tenant's schema before the rest of the search path; does nothing for
 * NO_TENANT.
 */
void
tenant_schema_put_first(const char *tenant)
{
	const char *rest = namespace_search_path;
	const char *first = quote_identifier(tenant);
	size_t length = strlen(first);

	if (*tenant == '\0')
		return;

	/*
	 * The path would pass over a schema that is missing or closed to us, and land
	 * in the next.
	 */
	LookupExplicitNamespace(tenant, false);
	if (strncmp(rest, first, length) == 0 &&
		(rest[length] == ',' || rest[length] == '\0'))
		return;
	set_config_option(
		"search_path",
		rest[strspn(rest, " \t\r\n")] != '\0' ? psprintf("%s, %s", first, rest) : first,
		PGC_USERSET, PGC_S_SESSION, GUC_ACTION_SET, true, ERROR, false);
}
