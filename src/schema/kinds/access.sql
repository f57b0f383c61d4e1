/* Privileges and marks that are no part of an object of ours */

/* The members of extensions, and the server's own objects, whose privileges were changed */
-- kind: member privileges
-- catalog: pg_init_privs
-- since: 0.2.0
-- built in:
-- implicit:
-- identity: {_on}[.{name}]
-- acl: {_acl}
-- grant on: {_on}
SELECT o.catalog, o.object, o.subid, 'pg_init_privs'::regclass AS whole_catalog,
	ARRAY[]::oid[] AS address, ARRAY[o.catalog, o.object, 0]::oid[] AS needs,
	o.type::text AS _acl, o.owner::regrole AS _owner, o.column_name AS name,
	o.word || ' ' || (pg_identify_object(o.catalog, o.object, 0)).identity AS _on,
	o.acl::text[] AS grants, initial::text[] AS _initial,
	array_to_string(ARRAY(
		SELECT 'GRANT ' || x FROM unnest(o.acl::text[]) x WHERE x <> ALL (initial::text[])
		UNION ALL
		SELECT 'REVOKE ' || x FROM unnest(initial::text[]) x WHERE x <> ALL (o.acl::text[])
		ORDER BY 1), '; ') AS definition
FROM (
	SELECT tableoid, oid, 0, NULL::name, relnamespace, relowner, relacl,
		CASE relkind WHEN 'S' THEN 's' ELSE 'r' END::"char",
		CASE relkind WHEN 'S' THEN 'SEQUENCE' ELSE 'TABLE' END
	FROM pg_class WHERE relacl IS NOT NULL
	UNION ALL
	SELECT c.tableoid, c.oid, attnum, attname, relnamespace, relowner, attacl, 'c', 'TABLE'
	FROM pg_class c JOIN pg_attribute ON attrelid = c.oid
	WHERE attacl IS NOT NULL AND NOT attisdropped AND (relnamespace = 'pg_catalog'::regnamespace
		OR c.oid IN (SELECT objid FROM pg_depend WHERE refclassid = 'pg_extension'::regclass))
	UNION ALL
	SELECT tableoid, oid, 0, NULL, pronamespace, proowner, proacl, 'f', 'ROUTINE'
	FROM pg_proc WHERE proacl IS NOT NULL
	UNION ALL
	SELECT tableoid, oid, 0, NULL, typnamespace, typowner, typacl, 'T', 'TYPE'
	FROM pg_type WHERE typacl IS NOT NULL
	UNION ALL
	SELECT tableoid, oid, 0, NULL, oid, nspowner, nspacl, 'n', 'SCHEMA'
	FROM pg_namespace WHERE nspacl IS NOT NULL
	UNION ALL
	SELECT tableoid, oid, 0, NULL, 0, lanowner, lanacl, 'l', 'LANGUAGE'
	FROM pg_language WHERE lanacl IS NOT NULL
	UNION ALL
	SELECT tableoid, oid, 0, NULL, 0, fdwowner, fdwacl, 'F', 'FOREIGN DATA WRAPPER'
	FROM pg_foreign_data_wrapper WHERE fdwacl IS NOT NULL
	UNION ALL
	SELECT tableoid, oid, 0, NULL, 0, srvowner, srvacl, 'S', 'FOREIGN SERVER'
	FROM pg_foreign_server WHERE srvacl IS NOT NULL
) o (catalog, object, subid, column_name, namespace, owner, acl, type, word)
LEFT JOIN pg_init_privs p ON (p.classoid, p.objoid, p.objsubid) = (o.catalog, o.object, o.subid),
	coalesce(p.initprivs, acldefault(o.type, o.owner)) initial
WHERE NOT (o.acl @> initial AND initial @> o.acl)
	AND (o.namespace = 'pg_catalog'::regnamespace OR EXISTS (
		SELECT FROM pg_depend JOIN pg_extension e ON e.oid = refobjid
		WHERE classid = o.catalog AND objid = o.object AND deptype = 'e' AND e.extname <> 'migrator'));

-- kind: security label
-- catalog: pg_seclabel
-- since: 0.2.0
-- identity: {parent} for {provider}
-- create: SECURITY LABEL FOR {provider} ON {parent.object} IS {label:literal}
-- alter label: {create}
-- drop: SECURITY LABEL FOR {provider} ON {parent.object} IS NULL
SELECT o.classoid AS catalog, o.objoid AS object, o.objsubid AS subid, ARRAY[]::oid[] AS address,
	ARRAY[o.classoid, o.objoid, o.objsubid]::oid[] AS parent, o.provider::name AS provider, o.label,
	NOT EXISTS (SELECT FROM pg_seclabel WHERE provider < o.provider
		AND (classoid, objoid, objsubid) = (o.classoid, o.objoid, o.objsubid)) AS listed,
	(SELECT string_agg(format('%I %L', provider, label), ', ' ORDER BY provider) FROM pg_seclabel
	 WHERE (classoid, objoid, objsubid) = (o.classoid, o.objoid, o.objsubid)) AS definition
FROM pg_seclabel o
WHERE o.classoid <> 'pg_largeobject'::regclass;

-- kind: extension dependency
-- catalog: pg_extension
-- identity: {parent} on {extension}
-- create: ALTER {parent.object} DEPENDS ON EXTENSION {extension}
-- drop: ALTER {parent.object} NO DEPENDS ON EXTENSION {extension}
SELECT o.classid AS catalog, o.objid AS object, ARRAY[]::oid[] AS address,
	ARRAY[o.classid, o.objid, 0]::oid[] AS parent, ARRAY[e.tableoid, e.oid, 0]::oid[] AS needs,
	e.extname AS extension
FROM pg_extension e
JOIN pg_depend o ON o.refclassid = e.tableoid AND o.refobjid = e.oid AND o.deptype = 'x';

/* These are changed last, so that all that is created meets the ones that were there. */
-- kind: default privileges
-- catalog: pg_default_acl
-- implicit:
-- acl: {_applies_to}
-- grant on: {_objects}
-- before grant: ALTER DEFAULT PRIVILEGES[ FOR ROLE {_owner:other}][ IN SCHEMA {_in}]
SELECT o.oid AS object, o.defaclrole::regrole AS _owner,
	nullif(o.defaclnamespace, 0)::regnamespace AS _in,
	translate(o.defaclobjtype::text, 'S', 's') AS _applies_to,
	CASE o.defaclobjtype WHEN 'r' THEN 'TABLES' WHEN 'S' THEN 'SEQUENCES' WHEN 'f' THEN 'FUNCTIONS'
		WHEN 'T' THEN 'TYPES' WHEN 'n' THEN 'SCHEMAS' WHEN 'L' THEN 'LARGE OBJECTS' END AS _objects,
	o.defaclacl::text[] AS grants,
	CASE WHEN o.defaclnamespace <> 0 THEN ARRAY[]::text[] END AS _initial,
	concat((SELECT 'ACL (' || string_agg(x, ', ' ORDER BY x COLLATE "C") || ')'
			FROM unnest(o.defaclacl::text[]) x)) AS definition
FROM pg_default_acl o;
