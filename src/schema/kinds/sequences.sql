/* Sequences, also those behind serial and identity columns */

/* A counter is never moved back.  One that is below a new minimum is moved up to it. */
-- kind: sequence
-- catalog: pg_class
-- object: SEQUENCE {identity}
-- acl: s
-- holds data:
-- create: CREATE [{?unlogged}UNLOGGED ]{object}[ AS {_type}][ {_options}]
-- alter minimum: [{?_has_minimum}{?old.minimum}{!_descends}
--     SELECT FROM {schema}.[{sequence}|{name}], pg_catalog.setval(tableoid, {minimum}, false)
--     WHERE last_value < {minimum}]
-- alter type increment minimum maximum start cache cycle: [{?old.type}ALTER {object}
--     [{~type} AS {type}][{~increment} INCREMENT BY {increment}]
--     [{~type minimum}[{?_has_minimum} MINVALUE {minimum}| NO MINVALUE]]
--     [{~type maximum}[{?_has_maximum} MAXVALUE {maximum}| NO MAXVALUE]]
--     [{~start} START WITH {start}][{~cache} CACHE {cache}][{~cycle}[{!cycle} NO] CYCLE]]
-- alter unlogged stays_logged: ALTER {object} SET [{?unlogged}UN]LOGGED
-- drop: DROP {object}{@loses_data}
-- rename: ALTER {old.object} RENAME TO {name}

-- kind: identity
-- like: sequence
-- listed as: sequence
-- identity: {parent}
-- object: SEQUENCE {schema}.{sequence}
-- survives:
-- inline: GENERATED {generation} AS IDENTITY[ ({_identity_options})]{@blocks}
-- create: ALTER {parent.parent.object} ALTER COLUMN {parent.name} ADD GENERATED {generation} AS IDENTITY
--     [ ({_identity_options})]
-- after create: SELECT FROM (SELECT pg_catalog.[{?_descends}min|max]({parent.name})
--     FROM {parent.parent}) t (n), pg_catalog.setval({_qualified:literal}, n)
--     WHERE n [{?_descends}<|>]= {start}
-- first alter sequence: [ALTER SEQUENCE {schema}.{old.sequence} RENAME TO {sequence}]
-- alter generation: ALTER {parent.parent.object} ALTER COLUMN {parent.name} SET GENERATED {generation}
-- drop: ALTER {parent.parent.object} ALTER COLUMN {parent.name} DROP IDENTITY{@loses_data}
-- rename:

SELECT CASE d.deptype WHEN 'i' THEN 'identity' ELSE 'sequence' END AS kind,
	o.oid AS object, o.relnamespace AS namespace, o.relowner AS owner, o.relacl AS acl,
	CASE WHEN d.deptype IS DISTINCT FROM 'i' THEN o.relname END AS name,
	CASE d.deptype WHEN 'i' THEN o.relname END AS sequence,
	CASE d.deptype WHEN 'i' THEN o.oid::regclass END AS _qualified,
	CASE d.deptype WHEN 'i' THEN o.oid::regclass END AS _occupies,
	CASE d.deptype WHEN 'i' THEN ARRAY[o.tableoid, d.refobjid, d.refobjsubid]::oid[] END AS parent,
	CASE d.deptype WHEN 'a' THEN ARRAY[o.tableoid, d.refobjid, d.refobjsubid]::oid[] END AS goes_with,
	CASE WHEN d.deptype = 'a' AND o.relname = usual.name AND n.options = ''
			AND s.seqtypid = a.atttypid AND o.relpersistence = c.relpersistence
		THEN ARRAY[o.tableoid, d.refobjid, d.refobjsubid]::oid[] END AS comes_with,
	CASE a.attidentity WHEN 'a' THEN 'ALWAYS' WHEN 'd' THEN 'BY DEFAULT' END AS generation,
	s.seqtypid::regtype AS type, s.seqincrement AS increment, s.seqmin AS minimum,
	s.seqmax AS maximum, s.seqstart AS start, s.seqcache AS cache, s.seqcycle AS cycle,
	d.deptype = 'i' AND o.relpersistence = 'p' AND c.relpersistence = 'u' AS stays_logged,
	o.relpersistence = 'u' AS unlogged, nullif(s.seqtypid, 'int8'::regtype)::regtype AS _type,
	s.seqincrement < 0 AS _descends, s.seqmin <> usual.minimum AS _has_minimum,
	s.seqmax <> usual.maximum AS _has_maximum, nullif(n.options, '') AS _options,
	CASE d.deptype WHEN 'i' THEN nullif(concat_ws(' ',
		CASE WHEN o.relname <> usual.name THEN 'SEQUENCE NAME ' || o.oid::regclass END,
		nullif(n.options, '')), '') END AS _identity_options,
	concat_ws(' ', CASE o.relpersistence WHEN 'u' THEN 'UNLOGGED' END, 'AS', s.seqtypid::regtype,
		'START', s.seqstart, 'INCREMENT', s.seqincrement, 'MINVALUE', s.seqmin,
		'MAXVALUE', s.seqmax, 'CACHE', s.seqcache, CASE WHEN s.seqcycle THEN 'CYCLE' END,
		'OWNED BY ' || d.refobjid::regclass || '.' || quote_ident(a.attname)) AS definition
FROM pg_sequence s
JOIN pg_class o ON o.oid = s.seqrelid
LEFT JOIN pg_depend d ON d.classid = o.tableoid AND d.objid = o.oid AND d.refobjsubid > 0
	AND d.deptype IN ('a', 'i')
LEFT JOIN pg_class c ON c.oid = d.refobjid
LEFT JOIN pg_attribute a ON a.attrelid = d.refobjid AND a.attnum = d.refobjsubid,
	LATERAL (SELECT CASE s.seqtypid WHEN 'int2'::regtype THEN 32767
		WHEN 'int4'::regtype THEN 2147483647 ELSE 9223372036854775807 END) t (largest),
	LATERAL (SELECT c.relname || '_' || a.attname || '_seq',
		CASE WHEN s.seqincrement > 0 THEN 1 ELSE -t.largest - 1 END,
		CASE WHEN s.seqincrement > 0 THEN t.largest ELSE -1 END) usual (name, minimum, maximum),
	concat_ws(' ', 'INCREMENT BY ' || nullif(s.seqincrement, 1)::text,
		'MINVALUE ' || nullif(s.seqmin, usual.minimum)::text, 'MAXVALUE ' || nullif(s.seqmax, usual.maximum)::text,
		'START WITH ' || nullif(s.seqstart,
			CASE WHEN s.seqincrement > 0 THEN s.seqmin ELSE s.seqmax END)::text,
		'CACHE ' || nullif(s.seqcache, 1)::text, CASE WHEN s.seqcycle THEN 'CYCLE' END) n (options);

-- kind: sequence ownership
-- listed as: sequence
-- catalog: pg_class
-- identity: {parent}
-- survives:
-- create: ALTER {parent.object} OWNED BY {column}
-- drop: ALTER {parent.object} OWNED BY NONE
SELECT o.oid AS object, o.relnamespace AS namespace, ARRAY[]::oid[] AS address,
	ARRAY[o.tableoid, o.oid, 0]::oid[] AS parent,
	ARRAY[o.tableoid, d.refobjid, d.refobjsubid]::oid[] AS comes_with,
	ARRAY[o.tableoid, d.refobjid, d.refobjsubid, o.tableoid, d.refobjid, 0]::oid[] AS needs,
	(pg_identify_object(o.tableoid, d.refobjid, d.refobjsubid)).identity AS "column"
FROM pg_sequence s
JOIN pg_class o ON o.oid = s.seqrelid
JOIN pg_depend d ON d.classid = o.tableoid AND d.objid = o.oid AND d.refobjsubid > 0
	AND d.deptype = 'a';
