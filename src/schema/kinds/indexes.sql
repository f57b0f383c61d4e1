/* Constraints, indexes and statistics */

/*
 * CREATE TABLE would merge two keys on the same columns, and would take any constraint for
 * valid, so those are added afterwards.  A partition's copy of a key gets a name of the
 * server's choosing: "_given", where we can tell.
 */
-- kind: constraint
-- catalog: pg_constraint
-- has expressions:
-- object: CONSTRAINT {name} ON {parent}
-- survives: {?_is_plain}
-- carried: {!index_comment}
-- inline: {!not_valid}{!_is_twin}CONSTRAINT {name} {body}
-- create: ALTER {parent.object} ADD CONSTRAINT {name} {body}[{?not_valid} NOT VALID|{@may_fail}]
-- copy: [{?_is_as_given}|ALTER {parent.object} RENAME CONSTRAINT {_given} TO {name}|
--     DO {_naming:body}]
-- alter not_valid: {!not_valid}ALTER {parent.object} VALIDATE CONSTRAINT {name}{@may_fail}
-- alter options: [ALTER INDEX {schema}.{name} RESET ({options:removed})]
-- alter options: [ALTER INDEX {schema}.{name} SET ({options:settings})]
-- alter tablespace: ALTER INDEX {schema}.{name} SET TABLESPACE [{tablespace}|pg_default]{@blocks}
-- alter index_comment: COMMENT ON INDEX {schema}.{name} IS [{index_comment:literal}|NULL]
-- drop: ALTER {parent.object} DROP CONSTRAINT {name}
-- rename: ALTER {parent.object} RENAME CONSTRAINT {old.name} TO {name}
-- copied: options tablespace
-- passed on: not_valid
SELECT o.oid AS object, c.relnamespace AS namespace, c.oid AS whole, o.conname AS name,
	/* A partition's copies of its parent's constraints get new names in a restore. */
	o.conparentid = 0 AS listed, u.conrelid IS DISTINCT FROM c.oid AS in_snapshot,
	ARRAY[c.tableoid, c.oid, 0]::oid[] AS parent,
	array_position('{p,u,x,c,f}', o.contype) AS position,
	CASE WHEN o.convalidated THEN pg_get_constraintdef(o.oid)
		ELSE regexp_replace(pg_get_constraintdef(o.oid), ' NOT VALID$', '') END AS body,
	NOT o.convalidated AND pg_get_constraintdef(o.oid) LIKE '% NOT VALID' AS not_valid,
	CASE WHEN o.contype <> 'x' THEN i.reloptions END AS options,
	(SELECT spcname FROM pg_tablespace WHERE oid = i.reltablespace) AS tablespace,
	(SELECT description FROM pg_description
	 WHERE objoid = i.oid AND classoid = i.tableoid) AS index_comment,
	/* A logged table may not refer to an unlogged one, even for a moment. */
	CASE WHEN o.contype = 'f' THEN nullif(concat(c.relpersistence,
		(SELECT relpersistence FROM pg_class WHERE oid = o.confrelid)), 'pp') END AS persistence,
	CASE WHEN o.contype = 'f' THEN ARRAY[c.tableoid, o.confrelid, 0]::oid[] END AS needs,
	i.oid::regclass AS _occupies,
	o.contype IN ('p', 'u') AND c.relkind = 'r' AND NOT c.relispartition AS _is_plain,
	o.contype IN ('u', 'x') AND EXISTS (
		SELECT FROM pg_constraint t WHERE t.conrelid = c.oid AND t.conkey = o.conkey
			AND (t.contype = 'p' OR t.contype = o.contype AND t.conname < o.conname)) AS _is_twin,
	CASE WHEN u.oid IS NOT NULL THEN ARRAY[o.tableoid, u.oid, 0]::oid[]
		WHEN o.coninhcount > 0 THEN (
			SELECT ARRAY[o.tableoid, origin, 0]::oid[] FROM (
				SELECT inhseqno, (SELECT oid FROM pg_constraint
								  WHERE conrelid = inhparent AND contypid = 0 AND conname = o.conname)
				FROM pg_inherits WHERE inhrelid = c.oid OFFSET 0) h (place, origin)
			WHERE origin IS NOT NULL ORDER BY place LIMIT 1) END AS origin,
	NOT o.conislocal OR u.oid IS NOT NULL AS _is_copy,
	NOT o.conislocal AND NOT c.relispartition AS inherited,
	/* A table that is created under it would get a valid copy. */
	NOT o.conislocal AND NOT o.convalidated AS _comes_after_table,
	NOT o.conislocal AND u.oid IS NULL OR g.name = o.conname AS _is_as_given,
	CASE WHEN octet_length(g.name) < 64 AND to_regclass(
			c.relnamespace::regnamespace || '.' || quote_ident(g.name)) IS NULL
		THEN quote_ident(g.name) END AS _given,
	CASE WHEN u.oid IS NOT NULL AND g.name <> o.conname THEN format(
		'BEGIN EXECUTE (SELECT format(%L, conrelid::regclass, conname, %L) FROM pg_constraint '
		'WHERE conrelid = %L::regclass AND conname <> %L AND conparentid = (SELECT oid '
		'FROM pg_constraint WHERE conrelid = %L::regclass AND conname = %L) '
		'UNION ALL SELECT ''SELECT'' LIMIT 1); END',
		'ALTER TABLE %s RENAME CONSTRAINT %I TO %I', o.conname, c.oid::regclass, o.conname,
		u.conrelid::regclass, u.conname) END AS _naming,
	pg_get_constraintdef(o.oid, true) AS definition,
	CASE WHEN i.oid IS NOT NULL THEN concat_ws(', ',
		(SELECT 'index COMMENT ' || quote_literal(description) FROM pg_description
		 WHERE objoid = i.oid AND classoid = i.tableoid),
		(SELECT string_agg(format('column %s STATISTICS %s', attnum, attstattarget), ', ' ORDER BY attnum)
		 FROM pg_attribute WHERE attrelid = i.oid AND attstattarget >= 0 AND o.contype = 'x')) END AS extras
FROM pg_constraint o
JOIN pg_class c ON c.oid = o.conrelid
LEFT JOIN pg_constraint u ON u.oid = o.conparentid
LEFT JOIN pg_class i ON i.oid = o.conindid AND o.contype <> 'f',
	LATERAL (SELECT CASE WHEN u.oid IS NULL THEN NULL WHEN o.contype = 'f' THEN u.conname::text
		WHEN o.contype = 'p' THEN c.relname || '_pkey'
		ELSE (SELECT concat_ws('_', c.relname, string_agg(attname, '_' ORDER BY attnum),
				CASE o.contype WHEN 'u' THEN 'key' ELSE 'excl' END)
			  FROM pg_attribute WHERE attrelid = u.conindid) END) g (name)
WHERE o.contype NOT IN ('n', 't');

/*
 * The index of a constraint is listed only if it has more to say.  One that a failed build
 * has left invalid is never created.  A partitioned one is invalid until each partition
 * has attached its own.
 */
-- kind: index
-- catalog: pg_class
-- has expressions:
-- object: INDEX {identity}
-- survives: {?_is_plain}
-- carried: {!invalid}
-- create: [{?invalid}{!_is_partitioned}|CREATE [{?unique}{@may_fail}UNIQUE |{@blocks}]INDEX {name}
--     ON [{?invalid}ONLY ]{parent} {body}]
-- copy: [{?_is_as_given}|ALTER INDEX {schema}.{_given} RENAME TO {name}|DO {_naming:body}]
-- alter attached_to: {!old.attached_to}ALTER INDEX {attached_to} ATTACH PARTITION {identity}
-- alter tablespace: ALTER {object} SET TABLESPACE [{tablespace}|pg_default]{@blocks}
-- rename: ALTER {old.object} RENAME TO {name}
-- copied: tablespace
SELECT o.oid AS object, o.relnamespace AS namespace, o.relname AS name,
	k.oid IS NULL OR o.reloptions IS NOT NULL OR i.indisclustered OR i.indisreplident AS listed,
	k.oid IS NULL AS in_snapshot, ARRAY[c.tableoid, c.oid, 0]::oid[] AS parent,
	i.indisunique AS "unique", NOT i.indisvalid AS invalid, o.relkind = 'I' AS _is_partitioned,
	regexp_replace(substr(pg_get_indexdef(o.oid), 1 + length(format('CREATE %sINDEX %I ON %s%s ',
		CASE WHEN i.indisunique THEN 'UNIQUE ' END, o.relname,
		CASE o.relkind WHEN 'I' THEN 'ONLY ' END, c.oid::regclass))), '^USING btree ', '') AS body,
	ts.spcname AS tablespace,
	i.indexprs IS NULL AND i.indpred IS NULL AND o.relkind = 'i' AND NOT o.relispartition
		AND i.indclass::oid[] <@ ARRAY(SELECT oid FROM pg_opclass WHERE opcdefault)
		AND i.indcollation::oid[] <@ '{0,100}' AS _is_plain,
	CASE WHEN u.indisvalid THEN ARRAY[o.tableoid, u.indexrelid, 0]::oid[] END AS origin,
	u.indisvalid AS _is_copy,
	CASE WHEN NOT u.indisvalid THEN u.indexrelid::regclass END AS attached_to,
	CASE WHEN NOT u.indisvalid THEN ARRAY[o.tableoid, u.indexrelid, 0]::oid[] END AS goes_with,
	CASE WHEN NOT u.indisvalid THEN ARRAY[o.tableoid, u.indexrelid, 0]::oid[]
		WHEN NOT i.indisvalid THEN ARRAY(
			SELECT ARRAY[o.tableoid, inhrelid, 0]::oid[] FROM pg_inherits WHERE inhparent = c.oid)
	END AS needs,
	g.name = o.relname AND NOT w.has_twin AS _is_as_given,
	CASE WHEN octet_length(g.name) < 64 AND NOT w.has_twin AND to_regclass(
			c.relnamespace::regnamespace || '.' || quote_ident(g.name)) IS NULL
		THEN quote_ident(g.name) END AS _given,
	CASE WHEN g.name <> o.relname OR w.has_twin THEN format(
		'DECLARE own regclass := (SELECT indexrelid FROM pg_index JOIN pg_inherits '
		'ON inhrelid = indexrelid WHERE indrelid = %1$L::regclass AND inhparent = %2$L::regclass); '
		'other regclass := to_regclass(%3$L); BEGIN IF other = own THEN RETURN; END IF; '
		'IF other IS NOT NULL THEN EXECUTE format(%5$L, other, ''index_'' || other::oid); END IF; '
		'EXECUTE format(%5$L, own, %4$L); END',
		c.oid::regclass, u.indexrelid::regclass, o.oid::regclass, o.relname,
		'ALTER INDEX %s RENAME TO %I') END AS _naming,
	concat_ws(' ', pg_get_indexdef(o.oid, 0, true), 'TABLESPACE ' || ts.spcname,
		CASE WHEN NOT i.indisvalid THEN 'INVALID' END, CASE WHEN i.indisclustered THEN 'CLUSTER' END,
		CASE WHEN i.indisreplident THEN 'REPLICA IDENTITY' END) AS definition,
	CASE WHEN i.indexprs IS NOT NULL THEN
		(SELECT string_agg(format('column %s STATISTICS %s', attnum, attstattarget), ', ' ORDER BY attnum)
		 FROM pg_attribute WHERE attrelid = o.oid AND attstattarget >= 0 AND k.oid IS NULL) END AS extras
FROM pg_index i
JOIN pg_class o ON o.oid = i.indexrelid
JOIN pg_class c ON c.oid = i.indrelid
LEFT JOIN pg_constraint k ON k.conrelid = c.oid AND k.conindid = o.oid AND k.contype <> 'f'
LEFT JOIN pg_tablespace ts ON ts.oid = o.reltablespace
LEFT JOIN pg_inherits h ON h.inhrelid = o.oid
LEFT JOIN pg_index u ON u.indexrelid = h.inhparent,
	LATERAL (SELECT CASE WHEN u.indisvalid THEN (
		SELECT concat_ws('_', c.relname, string_agg(attname, '_' ORDER BY attnum), 'idx')
		FROM pg_attribute WHERE attrelid = u.indexrelid) END) g (name),
	LATERAL (SELECT to_regclass(c.relnamespace::regnamespace || '.' || quote_ident(g.name || '1'))
		IS NOT NULL) w (has_twin)
WHERE NOT EXISTS (SELECT FROM pg_depend
				  WHERE classid = o.tableoid AND objid = c.oid AND deptype = 'e');

-- kind: index column
-- listed as: index
-- catalog: pg_class
-- identity: {parent} column {_number}
-- implicit:
-- alter statistics: ALTER INDEX {schema}.{parent.name} ALTER COLUMN {_number}
--     SET STATISTICS [{statistics}|-1]
SELECT c.oid AS object, c.relnamespace AS namespace, ARRAY[]::oid[] AS address,
	CASE WHEN k.oid IS NULL THEN ARRAY[c.tableoid, c.oid, 0] ELSE ARRAY[k.tableoid, k.oid, 0] END::oid[]
		AS parent, o.attnum AS _number, o.attstattarget AS statistics
FROM pg_index i
JOIN pg_class c ON c.oid = i.indexrelid
JOIN pg_attribute o ON o.attrelid = c.oid
LEFT JOIN pg_constraint k ON k.conrelid = i.indrelid AND k.conindid = c.oid AND k.contype = 'x'
WHERE i.indexprs IS NOT NULL AND o.attstattarget >= 0;

-- kind: clustering
-- listed as: table
-- catalog: pg_class
-- identity: {parent}
-- create: ALTER {parent.object} CLUSTER ON {index}
-- drop: ALTER {parent.object} SET WITHOUT CLUSTER

-- kind: replica identity
-- listed as: table
-- identity: {parent}
-- create: ALTER {parent.object} REPLICA IDENTITY [USING INDEX {index}|{mode}]
-- alter index mode: {create}
-- drop: ALTER {parent.object} REPLICA IDENTITY DEFAULT

SELECT o.kind, o.relation AS object, c.relnamespace AS namespace, ARRAY[]::oid[] AS address,
	ARRAY[c.tableoid, c.oid, 0]::oid[] AS parent,
	ARRAY[c.tableoid, coalesce(o.index, c.oid), 0]::oid[] AS needs,
	(SELECT relname FROM pg_class WHERE oid = o.index) AS index, o.mode
FROM pg_class c
JOIN (
	SELECT 'clustering', indrelid, indexrelid, NULL FROM pg_index WHERE indisclustered
	UNION ALL
	SELECT 'replica identity', indrelid, indexrelid, NULL FROM pg_index WHERE indisreplident
	UNION ALL
	SELECT 'replica identity', oid, NULL, CASE relreplident WHEN 'f' THEN 'FULL' ELSE 'NOTHING' END
	FROM pg_class WHERE relreplident IN ('f', 'n') AND relkind IN ('r', 'p', 'm')
) o (kind, relation, index, mode) ON o.relation = c.oid;

-- kind: statistics
-- catalog: pg_statistic_ext
-- object: STATISTICS {identity}
-- create: {body}
-- alter target: ALTER {object} SET STATISTICS [{target}|-1]
-- rename: ALTER {old.object} RENAME TO {name}
SELECT o.oid AS object, o.stxnamespace AS namespace, o.stxname AS name, o.stxowner AS owner,
	pg_get_statisticsobjdef(o.oid) AS body, nullif(o.stxstattarget, -1) AS target,
	pg_get_statisticsobjdef(o.oid) AS definition,
	'STATISTICS ' || nullif(o.stxstattarget, -1)::text AS details
FROM pg_statistic_ext o;
