/* Foreign data wrappers, servers and user mappings.  Foreign tables are in tables.sql. */

-- kind: foreign data wrapper
-- catalog: pg_foreign_data_wrapper
-- since: 0.2.0
-- object: FOREIGN DATA WRAPPER {identity}
-- acl: F
-- create: CREATE {object}[ HANDLER {handler}][ VALIDATOR {validator}]
--     [ OPTIONS ({options:generic})]
-- alter handler validator: ALTER {object} [HANDLER {handler}|NO HANDLER]
--     [ VALIDATOR {validator}| NO VALIDATOR]
-- alter options: [ALTER {object} OPTIONS ({options:changes})]
-- rename: ALTER {old.object} RENAME TO {name}
-- rebind: handler validator
SELECT o.oid AS object, o.fdwname AS name, o.fdwowner AS owner, o.fdwacl AS acl,
	nullif(o.fdwhandler, 0)::regproc AS handler, nullif(o.fdwvalidator, 0)::regproc AS validator,
	o.fdwoptions AS options,
	concat_ws(' ', 'HANDLER ' || nullif(o.fdwhandler, 0)::regproc,
		'VALIDATOR ' || nullif(o.fdwvalidator, 0)::regproc,
		(SELECT 'OPTIONS (' || string_agg(x, ', ' ORDER BY x COLLATE "C") || ')'
		 FROM unnest(o.fdwoptions) x)) AS definition
FROM pg_foreign_data_wrapper o;

-- kind: server
-- catalog: pg_foreign_server
-- object: SERVER {identity}
-- acl: S
-- grant on: FOREIGN {object}
-- create: CREATE {object}[ TYPE {type:literal}][ VERSION {version:literal}]
--     FOREIGN DATA WRAPPER {wrapper}[ OPTIONS ({options:generic})]
-- alter version: ALTER {object} VERSION [{version:literal}|NULL]
-- alter options: [ALTER {object} OPTIONS ({options:changes})]
-- rename: ALTER {old.object} RENAME TO {name}
SELECT o.oid AS object, o.srvname AS name, o.srvowner AS owner, o.srvacl AS acl,
	w.fdwname AS wrapper, o.srvtype AS type, o.srvversion AS version, o.srvoptions AS options,
	concat_ws(' ', 'WRAPPER', w.fdwname,
		(SELECT 'OPTIONS (' || string_agg(x, ', ' ORDER BY x COLLATE "C") || ')'
		 FROM unnest(o.srvoptions) x)) AS definition,
	concat_ws(' ', 'TYPE ' || o.srvtype, 'VERSION ' || o.srvversion) AS details
FROM pg_foreign_server o
JOIN pg_foreign_data_wrapper w ON w.oid = o.srvfdw;

/*
 * Any option but the user's name may be a secret.  Of those we keep 16 bits of a hash:
 * enough to see a change, and too few to single out a value.  The view hides the options
 * from most roles, so the definition, which must be the same for all, has none.
 */
-- kind: user mapping
-- catalog: pg_user_mapping
-- since: 0.2.0
-- create: {!secrets}{!_may_be_hidden}CREATE USER MAPPING FOR {role} SERVER {server}
--     [ OPTIONS ({options:generic})]
-- alter options: {!_may_be_hidden}{!old._may_be_hidden}
--     [ALTER USER MAPPING FOR {role} SERVER {server} OPTIONS ({options:changes})]
-- drop: DROP USER MAPPING FOR {role} SERVER {server}
-- refusal: it has options that are secret, or that this role may not see
SELECT o.umid AS object, s.srvname AS server,
	coalesce(nullif(o.umuser, 0)::regrole::text, 'PUBLIC') AS role, p.options, p.secrets,
	o.umoptions IS NULL AND NOT current_setting('is_superuser')::boolean AS _may_be_hidden,
	'' AS definition
FROM pg_user_mappings o
JOIN pg_foreign_server s ON s.oid = o.srvid,
	LATERAL (
		SELECT array_agg(x ORDER BY x COLLATE "C") FILTER (WHERE is_open),
			array_agg(split_part(x, '=', 1) || '=' ||
					left(encode(sha256(convert_to(x, 'UTF8')), 'hex'), 4)
				ORDER BY x COLLATE "C") FILTER (WHERE NOT is_open)
		FROM unnest(o.umoptions) x,
			regexp_like(x, '^((\w+_)?user(_?name)?|password_required)=') is_open) p (options, secrets);
