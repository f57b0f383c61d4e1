/*
 * extension.c
 *	  Finding the extension's own objects.
 *
 * They are found through pg_extension, never through a name that someone else
 * could come to own.  Every call from SQL looks again, so the extension can be
 * dropped and created under a live connection.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/htup_details.h"
#include "access/table.h"
#include "catalog/pg_extension.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"

#include "catalog/extension.h"

static Oid extension_in_use;
static Oid schema_in_use;
static Release release_in_use;

/* The versions of the SQL objects that this library serves */
static const char *const release_names[] = {[RELEASE_0_1_0] = "0.1.0",
											[RELEASE_0_2_0] = "0.2.0",
											[RELEASE_0_3_0] = MIGRATOR_VERSION};

static Release
find_release(const char *version)
{
	for (int i = RELEASE_0_1_0; i < lengthof(release_names); i++)
	{
		if (strcmp(version, release_names[i]) == 0)
			return (Release) i;
	}
	return RELEASE_UNKNOWN;
}

/* For an event trigger, which must let ALTER EXTENSION through; returns the version. */
char *
extension_find(void)
{
	char *version;
	Relation catalog = table_open(ExtensionRelationId, AccessShareLock);
	ScanKeyData key;
	SysScanDesc scan;
	HeapTuple tuple;
	bool isnull;

	ScanKeyInit(&key, Anum_pg_extension_extname, BTEqualStrategyNumber, F_NAMEEQ,
				CStringGetDatum("migrator"));
	scan = systable_beginscan(catalog, ExtensionNameIndexId, true, NULL, 1, &key);
	tuple = systable_getnext(scan);
	if (!HeapTupleIsValid(tuple))
		ereport(ERROR, errcode(ERRCODE_UNDEFINED_OBJECT),
				errmsg("extension \"migrator\" does not exist"),
				errhint("Run CREATE EXTENSION migrator."));

	version = TextDatumGetCString(heap_getattr(tuple, Anum_pg_extension_extversion,
											   RelationGetDescr(catalog), &isnull));
	extension_in_use = ((Form_pg_extension) GETSTRUCT(tuple))->oid;
	schema_in_use = ((Form_pg_extension) GETSTRUCT(tuple))->extnamespace;
	release_in_use = find_release(version);
	systable_endscan(scan);
	table_close(catalog, AccessShareLock);
	return version;
}

/* The first thing that every SQL-callable function does, before it reads an argument */
void
extension_enter(void)
{
	const char *installed = extension_find();

	if (release_in_use == RELEASE_UNKNOWN)
		ereport(
			ERROR, errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
			errmsg("the migrator library does not know the version of its SQL objects"),
			errdetail("The library is version %s, and this database has version %s.",
					  MIGRATOR_VERSION, installed),
			errhint("Install that version on this server, and reconnect."));
}

/* Whether the database has been updated far enough to have a release's SQL objects */
bool
extension_has(Release release)
{
	return release_in_use >= release;
}

Oid
extension_oid(void)
{
	return extension_in_use;
}

Oid
extension_schema(void)
{
	return schema_in_use;
}

Oid
extension_relation(const char *name)
{
	Oid relid = get_relname_relid(name, schema_in_use);

	if (!OidIsValid(relid))
		ereport(ERROR, errcode(ERRCODE_UNDEFINED_TABLE),
				errmsg("relation \"migrator.%s\" does not exist", name),
				errhint("If it was renamed, give it its name back."));
	return relid;
}
