/*
 * Schemas, extensions, and what extends the server itself.
 *
 * The README in this folder explains the form of these files.
 */

-- kind: schema
-- catalog: pg_namespace
-- built in:
-- object: SCHEMA {identity}
-- acl: n
-- create: CREATE {object}
-- rename: ALTER {old.object} RENAME TO {name}
SELECT o.oid AS object, o.oid AS namespace, o.nspname AS name, o.nspowner AS owner,
	o.nspacl AS acl, '' AS definition
FROM pg_namespace o;

/* An extension cannot go back to an earlier version, so for that it is replaced. */
-- kind: extension
-- catalog: pg_extension
-- object: EXTENSION {identity}
-- create: CREATE {object}[{!_has_fixed_schema} SCHEMA {home}]
--     [{!_is_default} VERSION {version:literal}]
-- alter version (rising): ALTER {object} UPDATE TO {version:literal}
-- alter home: {?_is_relocatable}ALTER {object} SET SCHEMA {home}
-- drop: DROP {object}[{?_has_tables}{@loses_data}]
-- default comment: {_comment}
SELECT o.oid AS object, o.extversion AS version, o.extnamespace::regnamespace AS home,
	o.extrelocatable AS _is_relocatable, o.extconfig IS NOT NULL AS _has_tables,
	o.extnamespace = 'pg_catalog'::regnamespace AND NOT o.extrelocatable AS _has_fixed_schema,
	(SELECT default_version = o.extversion FROM pg_available_extensions()
	 WHERE name = o.extname) AS _is_default,
	(SELECT comment FROM pg_available_extensions() WHERE name = o.extname) AS _comment,
	format('VERSION %s SCHEMA %s', o.extversion, o.extnamespace::regnamespace) AS definition
FROM pg_extension o
WHERE o.extname NOT IN ('migrator', 'plpgsql');

-- kind: language
-- catalog: pg_language
-- since: 0.2.0
-- object: LANGUAGE {identity}
-- acl: l
-- create: CREATE [{?trusted}TRUSTED ]{object} {handlers}
-- alter handlers: CREATE OR REPLACE [{?trusted}TRUSTED ]{object} {handlers}
-- rename: ALTER {old.object} RENAME TO {name}
SELECT o.oid AS object, o.lanname AS name, o.lanowner AS owner, o.lanacl AS acl,
	o.lanpltrusted AS trusted, handlers,
	concat(CASE WHEN o.lanpltrusted THEN 'TRUSTED ' END, handlers) AS definition
FROM pg_language o,
	concat('HANDLER ', o.lanplcallfoid::regproc, ' INLINE ' || nullif(o.laninline, 0)::regproc,
		' VALIDATOR ' || nullif(o.lanvalidator, 0)::regproc) handlers;

-- kind: access method
-- catalog: pg_am
-- since: 0.2.0
-- object: ACCESS METHOD {identity}
-- create: CREATE {object} {body}
SELECT o.oid AS object, body, body AS definition
FROM pg_am o,
	format('TYPE %s HANDLER %s', CASE o.amtype WHEN 'i' THEN 'INDEX' ELSE 'TABLE' END,
		o.amhandler) body;
