/* Columns and their defaults */

/*
 * NOT NULL has a name from PostgreSQL 18 on.  Some releases keep a column's version among
 * its options, and a restore renews it.
 */
-- kind: column
-- catalog: pg_class
-- object: COLUMN {identity}
-- acl: c
-- grant on: TABLE {parent}
-- essential:
-- holds data: {!generated}
-- inline: {name} [{_shorthand}{@blocks}|{type}][ COMPRESSION {compression}]
--     [ OPTIONS ({server_options:generic})][ COLLATE {collation}]
--     [ GENERATED ALWAYS AS ({generated})[{?virtual} VIRTUAL| STORED{@blocks}]]
--     [{?not_null}{!_shorthand}{!_gets_not_null}[ CONSTRAINT {_own_name}] NOT NULL
--     [{?no_inherit} NO INHERIT]][ {parts}]
-- inline copy: {?_renames_not_null}{name} CONSTRAINT {not_null_name} NOT NULL
-- create: ALTER {parent.object} ADD COLUMN {inline}
--     [{?not_null}{!parts}{!generated}{!_shorthand}{@may_fail}]
-- alter generated virtual: {!generated}{!old.virtual}
--     ALTER {parent.object} ALTER COLUMN {name} DROP EXPRESSION
-- alter not_null no_inherit unchecked: [{?old.not_null}[{!not_null}|{?unchecked}|{~no_inherit}]
--     ALTER {parent.object} ALTER COLUMN {name} DROP NOT NULL|{?old.unchecked}{!not_null}{!unchecked}
--     ALTER {parent.object} ALTER COLUMN {name} DROP NOT NULL|]
-- alter type collation: {!old._is_in_key}ALTER {parent.object} ALTER COLUMN {name} TYPE {type}
--     [ COLLATE {collation}][{?parent.server}| {type:using}]
-- alter not_null no_inherit: [{?not_null}{@may_fail}ALTER {parent.object}
--     [ ADD CONSTRAINT {not_null_name}{!old.unchecked}[{?_own_name}|{?no_inherit}] NOT NULL {name}
--     [{?no_inherit} NO INHERIT]| ALTER COLUMN {name} SET NOT NULL]]
-- alter unchecked: [{?unchecked}ALTER {parent.object} ADD CONSTRAINT {not_null_name} NOT NULL {name}
--     [{?no_inherit} NO INHERIT] NOT VALID]
-- alter no_inherit: [{?old.unchecked}{?unchecked}ALTER {parent.object}
--     ALTER CONSTRAINT {old.not_null_name} [{?no_inherit}NO ]INHERIT]
-- alter not_null_name: [[{!_inherits_not_null}|{!old._inherits_not_null}]{?old.not_null}
--     ALTER {parent.object} RENAME CONSTRAINT {old.not_null_name} TO {not_null_name}]
-- alter not_null_comment: [{?not_null_name}COMMENT ON CONSTRAINT {not_null_name} ON {parent}
--     IS [{not_null_comment:literal}|NULL]]
-- alter storage: ALTER {parent.object} ALTER COLUMN {name} SET STORAGE [{storage}|{old._storage}]
-- alter compression: ALTER {parent.object} ALTER COLUMN {name} SET COMPRESSION [{compression}|default]
-- alter statistics: ALTER TABLE [{?_has_children}ONLY ]{parent} ALTER COLUMN {name}
--     SET STATISTICS [{statistics}|-1]
-- alter options: [ALTER {parent.object} ALTER COLUMN {name} RESET ({options:removed})]
-- alter options: [ALTER {parent.object} ALTER COLUMN {name} SET ({options:settings})]
-- alter server_options: [ALTER {parent.object} ALTER COLUMN {name} OPTIONS ({server_options:changes})]
-- drop: ALTER {parent.object} DROP COLUMN {name}[{!generated}{!parent.server}{@loses_data}]
-- rename: ALTER {parent.object} RENAME COLUMN {old.name} TO {name}
-- companions: 3
-- disturbs: type collation
-- resets: storage compression
-- copied: type collation generated virtual not_null storage compression inherited
-- passed on: type collation generated not_null unchecked storage

/* Those of a view are in its definition, unless they have something of their own. */
-- kind: view column
-- listed as: column
-- object: COLUMN {identity}
-- acl: c
-- grant on: TABLE {parent}
-- implicit:
-- alter storage: ALTER {parent.object} ALTER COLUMN {name} SET STORAGE [{storage}|{old._storage}]
-- alter compression: ALTER {parent.object} ALTER COLUMN {name} SET COMPRESSION [{compression}|default]
-- alter statistics: ALTER {parent.object} ALTER COLUMN {name} SET STATISTICS [{statistics}|-1]
-- alter options: [ALTER {parent.object} ALTER COLUMN {name} RESET ({options:removed})]
-- alter options: [ALTER {parent.object} ALTER COLUMN {name} SET ({options:settings})]

/* A system column can have nothing but grants, and is read as a view's. */
SELECT CASE WHEN c.relkind IN ('v', 'm') OR o.attnum < 0 THEN 'view column' ELSE 'column' END AS kind,
	c.oid AS object, o.attnum AS subid, c.relnamespace AS namespace, c.oid AS whole,
	o.attname AS name, o.attacl AS acl, ARRAY[c.tableoid, c.oid, 0]::oid[] AS parent,
	o.attnum > 0 AND (c.relkind IN ('r', 'p', 'f') OR o.attacl <> '{}'
		OR col_description(c.oid, o.attnum) <> '') AS listed,
	c.relkind IN ('r', 'p', 'f') OR o.attacl <> '{}' OR o.attstorage <> t.typstorage
		OR o.attcompression <> '' OR o.attstattarget <> -1 OR o.attoptions IS NOT NULL
		OR col_description(c.oid, o.attnum) <> '' AS in_snapshot,
	CASE WHEN c.relkind IN ('v', 'm') OR o.attnum < 0 THEN '{}'
		ELSE ARRAY[c.tableoid, c.oid, o.attnum]::oid[] END AS address,
	format_type(o.atttypid, o.atttypmod) AS type,
	nullif(o.attcollation, t.typcollation)::regcollation AS "collation",
	CASE WHEN t.typtype = 'd' THEN format_type(t.typbasetype, t.typtypmod) END AS _base,
	CASE WHEN o.attgenerated <> '' THEN (
		SELECT pg_get_expr(adbin, adrelid) FROM pg_attrdef
		WHERE adrelid = c.oid AND adnum = o.attnum) END AS generated,
	o.attgenerated = 'v' AS virtual,
	o.attnotnull AND o.attnum > 0 AND n.convalidated IS NOT false AS not_null, NOT n.convalidated AS unchecked,
	n.connoinherit AS no_inherit, n.conname AS not_null_name,
	CASE WHEN n.conname <> c.relname || '_' || o.attname || '_not_null' THEN n.conname END AS _own_name,
	n.coninhcount > 0 AS _inherits_not_null,
	NOT n.conislocal AND NOT c.relispartition AS _gets_not_null,
	c.relispartition AND n.coninhcount > 0 AND NOT EXISTS (
		SELECT FROM pg_constraint WHERE conname = n.conname
			AND conrelid = ANY (ARRAY(SELECT inhparent FROM pg_inherits WHERE inhrelid = c.oid))) AS _renames_not_null,
	CASE WHEN n.oid IS NOT NULL THEN obj_description(n.oid, 'pg_constraint') END AS not_null_comment,
	CASE WHEN o.attstorage <> t.typstorage THEN w.storage END AS storage,
	CASE WHEN o.attstorage <> t.typstorage THEN w.usual_storage END AS _storage,
	w.compression, CASE WHEN o.attnum > 0 THEN nullif(o.attstattarget, -1) END AS statistics,
	CASE WHEN o.attoptions IS NOT NULL THEN ARRAY(
		SELECT x FROM unnest(o.attoptions) x WHERE NOT starts_with(x, 'pg_attver=')) END AS options,
	o.attfdwoptions AS server_options, c.relhassubclass AND o.attstattarget <> -1 AS _has_children,
	c.relkind = 'p' AND EXISTS (
		SELECT FROM pg_depend WHERE classid = c.tableoid AND objid = c.oid
			AND objsubid = o.attnum AND deptype = 'i') AS _is_in_key,
	CASE WHEN o.atthasdef AND o.attnotnull AND o.attinhcount = 0
			AND o.atttypid IN ('int2'::regtype, 'int4'::regtype, 'int8'::regtype)
			AND coalesce(n.conname = c.relname || '_' || o.attname || '_not_null', true)
		THEN CASE t.typname WHEN 'int2' THEN 'smallserial' WHEN 'int4' THEN 'serial'
			ELSE 'bigserial' END END AS _shorthand,
	NOT o.attislocal OR c.reloftype <> 0 AND o.attnum > 0 AS _is_copy,
	NOT o.attislocal AND NOT c.relispartition AS inherited,
	CASE WHEN o.attinhcount > 0 THEN (
		SELECT origin FROM (
			SELECT inhseqno, (SELECT ARRAY[c.tableoid, attrelid, attnum]::oid[] FROM pg_attribute
							  WHERE attrelid = inhparent AND attname = o.attname)
			FROM pg_inherits WHERE inhrelid = c.oid OFFSET 0) h (place, origin)
		WHERE origin IS NOT NULL ORDER BY place LIMIT 1)
	WHEN c.reloftype <> 0 THEN (
		SELECT ARRAY[c.tableoid, p.attrelid, p.attnum]::oid[]
		FROM pg_attribute p WHERE p.attname = o.attname
			AND p.attrelid = (SELECT typrelid FROM pg_type WHERE oid = c.reloftype)) END AS origin,
	concat_ws(' ', format_type(o.atttypid, o.atttypmod),
		'COLLATE ' || nullif(o.attcollation, t.typcollation)::regcollation,
		CASE WHEN o.attnotnull THEN 'NOT NULL' END,
		CASE WHEN NOT c.relispartition THEN CASE o.attidentity
			WHEN 'a' THEN 'GENERATED ALWAYS AS IDENTITY'
			WHEN 'd' THEN 'GENERATED BY DEFAULT AS IDENTITY' END END,
		CASE o.attgenerated WHEN 's' THEN 'GENERATED STORED' WHEN 'v' THEN 'GENERATED VIRTUAL' END,
		CASE WHEN o.attstorage <> t.typstorage THEN 'STORAGE ' || w.storage END,
		'COMPRESSION ' || w.compression, 'STATISTICS ' || nullif(o.attstattarget, -1)::text,
		(SELECT 'WITH (' || string_agg(x, ', ' ORDER BY x COLLATE "C") || ')'
		 FROM unnest(o.attoptions) x WHERE NOT starts_with(x, 'pg_attver=')),
		(SELECT 'OPTIONS (' || string_agg(x, ', ' ORDER BY x COLLATE "C") || ')'
		 FROM unnest(o.attfdwoptions) x)) AS definition,
	CASE WHEN n.oid IS NOT NULL THEN 'NOT NULL ' || nullif(concat_ws(' ',
		CASE WHEN n.coninhcount = 0 AND NOT n.conname ~ '_not_null\d*$'
			THEN 'named ' || quote_ident(n.conname) END,
		CASE WHEN NOT n.convalidated THEN 'NOT VALID' END,
		CASE WHEN n.connoinherit THEN 'NO INHERIT' END,
		CASE WHEN n.conislocal AND n.coninhcount > 0 AND NOT c.relispartition THEN 'of its own' END), '')
	END AS extras
FROM pg_class c
JOIN pg_attribute o ON o.attrelid = c.oid
JOIN pg_type t ON t.oid = o.atttypid
LEFT JOIN pg_constraint n ON n.conrelid = c.oid AND n.contype = 'n' AND n.conkey[1] = o.attnum,
	LATERAL (SELECT
		CASE o.attstorage WHEN 'p' THEN 'PLAIN' WHEN 'e' THEN 'EXTERNAL' WHEN 'm' THEN 'MAIN'
			ELSE 'EXTENDED' END,
		CASE t.typstorage WHEN 'p' THEN 'PLAIN' WHEN 'e' THEN 'EXTERNAL' WHEN 'm' THEN 'MAIN'
			ELSE 'EXTENDED' END,
		CASE o.attcompression WHEN 'p' THEN 'pglz' WHEN 'l' THEN 'lz4' END
	) w (storage, usual_storage, compression)
WHERE (o.attnum > 0 OR o.attacl <> '{}') AND NOT o.attisdropped AND c.relkind IN ('r', 'p', 'f', 'v', 'm');

/* A column that lacks the default of the one it inherits has a fact with no expression. */
-- kind: default
-- catalog: pg_class
-- has expressions:
-- identity: {parent}
-- survives: {?_counts}
-- carried:
-- inline: DEFAULT [{_constant}|{expression}][{?_is_volatile}{@blocks}]
-- create: ALTER {parent.parent.object} ALTER COLUMN {parent.name}
--     [ SET DEFAULT [{_constant}|{expression}]| DROP DEFAULT]
-- alter expression: {create}
-- drop: ALTER {parent.parent.object} ALTER COLUMN {parent.name} DROP DEFAULT
-- rebind: expression
-- copied: expression
-- passed on: expression

-- kind: view default
-- listed as: default
-- has expressions:
-- identity: {parent}.{column}
-- create: ALTER {parent.object} ALTER COLUMN {column} SET DEFAULT {expression}
-- alter expression: {create}
-- drop: ALTER {parent.object} ALTER COLUMN {column} DROP DEFAULT

SELECT CASE c.relkind WHEN 'v' THEN 'view default' ELSE 'default' END AS kind,
	c.oid AS object, a.attnum AS subid, c.relnamespace AS namespace, c.oid AS whole,
	o.oid IS NOT NULL AS listed, a.attgenerated = '' AS in_snapshot,
	ARRAY['pg_attrdef'::regclass, c.oid, a.attnum, 'pg_attrdef'::regclass, coalesce(o.oid, 0), 0]::oid[]
		AS address,
	ARRAY[c.tableoid, c.oid, CASE c.relkind WHEN 'v' THEN 0 ELSE a.attnum END]::oid[] AS parent,
	CASE c.relkind WHEN 'v' THEN a.attname END AS "column", e.expression,
	CASE WHEN e.expression LIKE '''%' AND starts_with(e.tree, '{CONST')
			AND e.expression LIKE '%''::' || format_type(a.atttypid, -1)
		THEN left(e.expression, -length(format_type(a.atttypid, -1)) - 2) END AS _constant,
	e.expression LIKE 'nextval(%' AS _counts,
	EXISTS (SELECT FROM string_to_table(e.tree, ' :funcid ') x
			WHERE CASE WHEN NOT starts_with(x, '{') THEN (
				SELECT provolatile = 'v' FROM pg_proc WHERE oid = split_part(x, ' ', 1)::oid) END)
		AS _is_volatile,
	CASE WHEN e.expression = format('nextval(%L::regclass)',
			format('%s.%I', c.relnamespace::regnamespace, c.relname || '_' || a.attname || '_seq'))
		THEN ARRAY[c.tableoid, c.oid, a.attnum]::oid[] END AS comes_with,
	p.origin, p.origin IS NOT NULL AS _is_copy,
	pg_get_expr(o.adbin, c.oid, true) AS definition
FROM pg_class c
JOIN pg_attribute a ON a.attrelid = c.oid
LEFT JOIN pg_attrdef o ON o.adrelid = c.oid AND o.adnum = a.attnum,
	LATERAL (SELECT pg_get_expr(o.adbin, c.oid), o.adbin::text OFFSET 0) e (expression, tree),
	LATERAL (SELECT CASE WHEN a.attinhcount > 0 THEN (
		SELECT origin FROM (
			SELECT inhseqno, (SELECT ARRAY['pg_attrdef'::regclass, attrelid, attnum]::oid[]
							  FROM pg_attribute
							  WHERE attrelid = inhparent AND attname = a.attname AND atthasdef)
			FROM pg_inherits WHERE inhrelid = c.oid OFFSET 0) h (place, origin)
		WHERE origin IS NOT NULL ORDER BY place LIMIT 1) END) p (origin)
WHERE (a.atthasdef OR a.attinhcount > 0) AND (a.atthasdef OR p.origin IS NOT NULL);
