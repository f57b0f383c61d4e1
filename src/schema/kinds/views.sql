/* Views and materialized views */

/* A view may call a function that returns its rows.  It then starts and ends as a stub. */
-- kind: view
-- catalog: pg_class
-- has expressions:
-- object: VIEW {identity}
-- acl: r
-- grant on: TABLE {identity}
-- stub: CREATE OR REPLACE {object} AS SELECT {_nulls}
-- create: CREATE [{?_has_stub}OR REPLACE ]{object}[ WITH ({options:settings})] AS\n{query}
-- alter query options: CREATE OR REPLACE {object}[ WITH ({options:settings})] AS\n{query}
-- alter columns (extended):
-- rename: ALTER {old.object} RENAME TO {name}
-- rebind: query
-- own names: columns

-- kind: materialized view
-- has expressions:
-- object: MATERIALIZED VIEW {identity}
-- acl: r
-- grant on: TABLE {identity}
-- create: CREATE {object}[ USING {method}][ WITH ({options:settings})]
--     [ TABLESPACE {tablespace}] AS\n{query}
-- alter options: [ALTER {object} RESET ({options:removed})]
-- alter options: [ALTER {object} SET ({options:settings})]
-- alter tablespace: ALTER {object} SET TABLESPACE [{tablespace}|pg_default]{@blocks}
-- rename: ALTER {old.object} RENAME TO {name}
-- own names: columns

SELECT CASE o.relkind WHEN 'v' THEN 'view' ELSE 'materialized view' END AS kind,
	o.oid AS object, o.relnamespace AS namespace, o.relname AS name, o.relowner AS owner,
	o.relacl AS acl, btrim(pg_get_viewdef(o.oid), ' ;') AS query,
	ARRAY(SELECT concat_ws(' ', quote_ident(attname), format_type(atttypid, atttypmod),
				nullif(nullif(attcollation, 0), 100)::regcollation)
		  FROM pg_attribute WHERE attrelid = o.oid AND attnum > 0 ORDER BY attnum) AS columns,
	CASE WHEN EXISTS (SELECT FROM pg_depend WHERE classid = 'pg_proc'::regclass
			AND refclassid = 'pg_type'::regclass AND refobjid = o.reltype) THEN (
		SELECT string_agg(format('NULL::%s%s AS %I', format_type(atttypid, atttypmod),
			' COLLATE ' || nullif(nullif(attcollation, 0), 100)::regcollation, attname), ', ' ORDER BY attnum)
		FROM pg_attribute WHERE attrelid = o.oid AND attnum > 0) END AS _nulls,
	o.reloptions || ARRAY(SELECT 'toast.' || unnest(reloptions) FROM pg_class
						  WHERE oid = o.reltoastrelid) AS options,
	(SELECT amname FROM pg_am WHERE oid = o.relam AND amname <> 'heap') AS method,
	(SELECT spcname FROM pg_tablespace WHERE oid = o.reltablespace) AS tablespace,
	concat_ws(' ',
		(SELECT 'WITH (' || string_agg(x, ', ' ORDER BY x COLLATE "C") || ')'
		 FROM unnest(o.reloptions) x),
		btrim(pg_get_viewdef(o.oid, true), ' ;')) AS definition,
	CASE o.relkind WHEN 'm' THEN concat_ws(', ',
		(SELECT string_agg('toast.' || x, ', ' ORDER BY x COLLATE "C")
		 FROM pg_class t, unnest(t.reloptions) x WHERE t.oid = o.reltoastrelid),
		'USING ' || (SELECT amname FROM pg_am WHERE oid = o.relam AND amname <> 'heap'),
		'TABLESPACE ' || (SELECT spcname FROM pg_tablespace WHERE oid = o.reltablespace),
		(SELECT string_agg(quote_ident(attname) || ' ' || x, ', ' ORDER BY attnum)
		 FROM pg_attribute JOIN pg_type t ON t.oid = atttypid,
			concat_ws(' ', 'STATISTICS ' || nullif(attstattarget, -1)::text,
				'STORAGE ' || nullif(attstorage, t.typstorage)::text,
				'COMPRESSION ' || nullif(attcompression, '')::text,
				(SELECT string_agg(y, ' ' ORDER BY y COLLATE "C") FROM unnest(attoptions) y
				 WHERE NOT starts_with(y, 'pg_attver='))) x
		 WHERE attrelid = o.oid AND attnum > 0 AND x <> '')) END AS extras
FROM pg_class o
WHERE o.relkind IN ('v', 'm');
