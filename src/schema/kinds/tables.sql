/* Tables, and how they inherit */

-- kind: table
-- catalog: pg_class
-- object: TABLE {identity}
-- acl: r
-- grant on: TABLE {identity}
-- holds data:
-- create: CREATE [{?unlogged}UNLOGGED ]{object}
--     [ PARTITION OF {_partition_of}[ {parts:lines}] {_bound}| OF {of}[ {parts:lines}]|
--     [ {parts:lines}| ()][ INHERITS ({inherits})]]
--     [ PARTITION BY {partition_key}][ USING {method}][ WITH ({options:settings})]
--     [ TABLESPACE {tablespace}][ SERVER {server}][ OPTIONS ({server_options:generic})]
-- alter of: ALTER {object} [OF {of}|NOT OF]
-- alter inherits (appended):
-- alter unlogged: {!partition_key}ALTER {object} SET [{?unlogged}UN]LOGGED{@blocks}
-- alter method: ALTER {object} SET ACCESS METHOD [{method}|{?partition_key}DEFAULT|heap]{@blocks}
-- alter options: [ALTER {object} RESET ({options:removed})]
-- alter options: [ALTER {object} SET ({options:settings})]
-- alter tablespace: ALTER {object} SET TABLESPACE [{tablespace}|pg_default]{@blocks}
-- alter server_options: [ALTER {object} OPTIONS ({server_options:changes})]
-- alter row_security: ALTER {object} [{?row_security}ENABLE|DISABLE] ROW LEVEL SECURITY
-- alter forced_security: ALTER {object} [{!forced_security}NO ]FORCE ROW LEVEL SECURITY
-- drop: DROP {object}{@loses_data}
-- rename: ALTER {old.object} RENAME TO {name}

-- kind: foreign table
-- like: table
-- listed as: table
-- object: FOREIGN TABLE {identity}
-- holds data: {?never}
-- drop: DROP {object}

SELECT CASE o.relkind WHEN 'f' THEN 'foreign table' ELSE 'table' END AS kind,
	o.oid AS object, o.relnamespace AS namespace, o.relname AS name, o.relowner AS owner,
	o.relacl AS acl, o.relpersistence = 'u' AS unlogged, nullif(o.reloftype, 0)::regtype AS "of",
	CASE WHEN NOT o.relispartition THEN p.names END AS inherits,
	CASE WHEN o.relispartition THEN p.names[1] END AS _partition_of,
	pg_get_expr(o.relpartbound, o.oid) AS _bound, p.addresses AS spares,
	CASE o.relkind WHEN 'p' THEN pg_get_partkeydef(o.oid) END AS partition_key,
	CASE WHEN am.amname <> 'heap' OR o.relkind = 'p' THEN am.amname END AS method,
	o.reloptions || ARRAY(SELECT 'toast.' || unnest(t.reloptions)) AS options,
	ts.spcname AS tablespace, s.srvname AS server, f.ftoptions AS server_options,
	o.relrowsecurity AS row_security, o.relforcerowsecurity AS forced_security,
	concat_ws(' ', CASE o.relpersistence WHEN 'u' THEN 'UNLOGGED' END,
		'OF ' || nullif(o.reloftype, 0)::regtype,
		CASE WHEN o.relispartition THEN 'PARTITION OF ' ELSE 'INHERITS ' END ||
			array_to_string(p.names, ', '),
		pg_get_expr(o.relpartbound, o.oid), 'PARTITION BY ' || pg_get_partkeydef(o.oid),
		'USING ' || nullif(am.amname, 'heap'),
		(SELECT 'WITH (' || string_agg(x, ', ' ORDER BY x COLLATE "C") || ')'
		 FROM unnest(o.reloptions) x),
		'TABLESPACE ' || ts.spcname, 'SERVER ' || s.srvname,
		(SELECT 'OPTIONS (' || string_agg(x, ', ' ORDER BY x COLLATE "C") || ')'
		 FROM unnest(f.ftoptions) x),
		CASE WHEN o.relrowsecurity THEN 'ROW LEVEL SECURITY' END,
		CASE WHEN o.relforcerowsecurity THEN 'FORCE ROW LEVEL SECURITY' END,
		CASE WHEN o.relkind <> 'f' THEN 'REPLICA IDENTITY ' ||
			CASE o.relreplident WHEN 'f' THEN 'FULL' WHEN 'n' THEN 'NOTHING' END END) AS definition,
	(SELECT string_agg('toast.' || x, ', ' ORDER BY x COLLATE "C")
	 FROM unnest(t.reloptions) x) AS details,
	(SELECT string_agg(format('%s %s', attname, x), ', ' ORDER BY attnum, x::text COLLATE "C")
	 FROM pg_attribute, unnest(attacl) x WHERE attrelid = o.oid AND attnum < 0) AS extras
FROM pg_class o
LEFT JOIN pg_class t ON t.oid = o.reltoastrelid
LEFT JOIN pg_am am ON am.oid = o.relam
LEFT JOIN pg_tablespace ts ON ts.oid = o.reltablespace
LEFT JOIN pg_foreign_table f ON f.ftrelid = o.oid
LEFT JOIN pg_foreign_server s ON s.oid = f.ftserver,
	LATERAL (SELECT array_agg(inhparent::regclass::text ORDER BY inhseqno),
				array_agg(ARRAY[o.tableoid, inhparent, 0]::oid[])
			 FROM pg_inherits WHERE inhrelid = o.oid) p (names, addresses)
WHERE o.relkind IN ('r', 'p', 'f');

-- kind: partition
-- listed as: table
-- catalog: pg_class
-- identity: {parent} of {table}
-- essential:
-- passes copies:
-- create: ALTER TABLE {table} ATTACH PARTITION {parent} {bound}{@may_fail}
-- drop: ALTER TABLE {table} DETACH PARTITION {parent}

-- kind: inheritance
-- like: partition
-- create: ALTER {parent.object} INHERIT {table}
-- drop: ALTER {parent.object} NO INHERIT {table}

SELECT CASE WHEN c.relispartition THEN 'partition' ELSE 'inheritance' END AS kind,
	c.oid AS object, c.relnamespace AS namespace, ARRAY[]::oid[] AS address,
	ARRAY[c.tableoid, c.oid, 0]::oid[] AS parent,
	ARRAY[c.tableoid, o.inhparent, 0]::oid[] AS needs,
	o.inhparent::regclass AS "table", pg_get_expr(c.relpartbound, c.oid) AS bound
FROM pg_inherits o
JOIN pg_class c ON c.oid = o.inhrelid
WHERE c.relkind IN ('r', 'p', 'f');
