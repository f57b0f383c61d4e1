/* Types and domains, and the casts between them */

/* A type whose functions take or return it is first declared by its name alone. */
-- kind: shell type
-- listed as: type
-- catalog: pg_type
-- create: CREATE TYPE {identity}
-- drop: [{?_is_filled}|DROP TYPE {identity}]
SELECT o.oid AS object, o.typnamespace AS namespace, o.typisdefined AS _is_filled,
	ARRAY[o.tableoid, o.oid, CASE WHEN o.typisdefined THEN 1 ELSE 0 END]::oid[] AS address,
	CASE WHEN o.typisdefined THEN ARRAY[o.tableoid, o.oid, 0]::oid[] END AS goes_with,
	ARRAY['pg_namespace'::regclass, o.typnamespace, 0]::oid[] AS needs
FROM pg_type o
WHERE NOT o.typisdefined
	OR o.typtype = 'b' AND o.typinput <> 'array_in'::regproc
	OR o.typtype = 'r' AND (SELECT rngcanonical::oid <> 0 FROM pg_range WHERE rngtypid = o.oid);

-- kind: enum type
-- listed as: type
-- catalog: pg_type
-- object: TYPE {identity}
-- acl: T
-- create: CREATE {object} AS ENUM ([{labels}])
-- alter labels (inserted): ALTER {object} ADD VALUE {item}[ BEFORE {next}]
-- rename: ALTER {old.object} RENAME TO {name}

-- kind: composite type
-- like: enum type
-- create: CREATE {object} AS [{parts:lines}|()]
-- alter fields (appended):

-- kind: domain
-- like: enum type
-- object: DOMAIN {identity}
-- create: CREATE {object} AS {base}[ COLLATE {collation}][[ CONSTRAINT {not_null_name}]{?not_null} NOT NULL]
--     [ DEFAULT {default}][\n    {parts}]
-- alter default: ALTER {object} [SET DEFAULT {default}|DROP DEFAULT]
-- alter not_null: ALTER {object} [{?not_null}{@may_fail}SET|DROP] NOT NULL
-- alter not_null_name: [{?not_null}ALTER {object} RENAME CONSTRAINT [{old._not_null}|{_usual_not_null}]
--     TO {_not_null}]
-- rebind: default

/* A range has no "rename", since its constructors and its multirange would keep their names. */
-- kind: range type
-- listed as: type
-- object: TYPE {identity}
-- acl: T
-- create: CREATE {object} AS RANGE ({options})
-- drop: DROP {object}[{?_has_shell} CASCADE]

-- kind: base type
-- like: range type
-- create: CREATE {object} ({options})

/* Row, array and multirange types come with something else. */
SELECT CASE o.typtype WHEN 'e' THEN 'enum type' WHEN 'c' THEN 'composite type'
		WHEN 'd' THEN 'domain' WHEN 'r' THEN 'range type' ELSE 'base type' END AS kind,
	o.oid AS object, o.typnamespace AS namespace, o.typname AS name, o.typowner AS owner,
	o.typacl AS acl, o.typisdefined AS in_snapshot,
	ARRAY(SELECT quote_literal(enumlabel) FROM pg_enum WHERE enumtypid = o.oid
		  ORDER BY enumsortorder) AS labels,
	ARRAY(SELECT quote_ident(attname) FROM pg_attribute
		  WHERE attrelid = o.typrelid AND NOT attisdropped ORDER BY attnum) AS fields,
	format_type(nullif(o.typbasetype, 0), o.typtypmod) AS base, d."collation",
	pg_get_expr(o.typdefaultbin, 0) AS "default", o.typnotnull AS not_null,
	n.conname AS _not_null, n.own AS not_null_name,
	CASE WHEN n.own IS NOT NULL THEN quote_ident(o.typname || '_not_null') END AS _usual_not_null,
	coalesce(r.options, b.options) AS options,
	o.typtype = 'b' OR r.has_canonical AS _has_shell,
	ARRAY[o.tableoid, o.oid, 1]::oid[] AS needs,
	CASE o.typtype
		WHEN 'e' THEN format('ENUM (%s)', (
			SELECT string_agg(quote_literal(enumlabel), ', ' ORDER BY enumsortorder)
			FROM pg_enum WHERE enumtypid = o.oid))
		WHEN 'c' THEN format('(%s)', (
			SELECT string_agg(format('%I %s', attname, format_type(atttypid, atttypmod)), ', '
				ORDER BY attnum)
			FROM pg_attribute WHERE attrelid = o.typrelid AND NOT attisdropped))
		WHEN 'd' THEN concat_ws(' ', 'DOMAIN', format_type(o.typbasetype, o.typtypmod),
			'COLLATE ' || d."collation", 'DEFAULT ' || pg_get_expr(o.typdefaultbin, 0, true),
			CASE WHEN o.typnotnull THEN 'NOT NULL' END)
		WHEN 'r' THEN r.definition
		ELSE format('INPUT %s OUTPUT %s', o.typinput, o.typoutput)
	END AS definition,
	coalesce(substring(r.options FROM ', (.*)'), b.options) AS details,
	CASE o.typtype WHEN 'c' THEN (
		SELECT string_agg(quote_ident(attname) || ' ' || x, ', ' ORDER BY attnum)
		FROM pg_attribute JOIN pg_type t ON t.oid = atttypid,
			concat_ws(' ', 'COLLATE ' || nullif(attcollation, t.typcollation)::regcollation,
				'COMMENT ' || quote_literal(col_description(attrelid, attnum))) x
		WHERE attrelid = o.typrelid AND x <> '')
	WHEN 'd' THEN 'CONSTRAINT ' || quote_ident(n.own) || ' NOT NULL' END AS extras
FROM pg_type o
LEFT JOIN LATERAL (
	SELECT conname, CASE WHEN NOT conname ~ '_not_null\d*$' THEN conname END FROM pg_constraint
	WHERE o.typnotnull AND contypid = o.oid AND contype = 'n' LIMIT 1) n (conname, own) ON true
LEFT JOIN LATERAL (
	SELECT nullif(o.typcollation, typcollation)::regcollation
	FROM pg_type WHERE oid = o.typbasetype) d ("collation") ON true
LEFT JOIN LATERAL (
	SELECT rngcanonical::oid <> 0,
		concat_ws(', ', 'subtype = ' || rngsubtype::regtype,
			CASE WHEN NOT c.opcdefault
				THEN format('subtype_opclass = %s.%I', c.opcnamespace::regnamespace, c.opcname) END,
			'collation = ' || nullif(rngcollation, s.typcollation)::regcollation,
			'canonical = ' || nullif(rngcanonical::oid, 0)::regproc,
			'subtype_diff = ' || nullif(rngsubdiff::oid, 0)::regproc,
			(SELECT 'multirange_type_name = ' || m.oid::regtype FROM pg_type m
			 WHERE m.oid = rngmultitypid AND (m.typnamespace <> o.typnamespace OR m.typname <>
				CASE WHEN o.typname ~ 'range' THEN regexp_replace(o.typname, 'range', 'multirange')
					ELSE o.typname || '_multirange' END))),
		concat_ws(' ', 'RANGE OF', rngsubtype::regtype,
			'SUBTYPE_DIFF ' || nullif(rngsubdiff::oid, 0)::regprocedure)
	FROM pg_range
	JOIN pg_opclass c ON c.oid = rngsubopc
	JOIN pg_type s ON s.oid = rngsubtype
	WHERE rngtypid = o.oid) r (has_canonical, options, definition) ON true
LEFT JOIN LATERAL (
	SELECT concat_ws(', ', 'input = ' || o.typinput, 'output = ' || o.typoutput,
		'receive = ' || nullif(o.typreceive::oid, 0)::regproc,
		'send = ' || nullif(o.typsend::oid, 0)::regproc,
		'typmod_in = ' || nullif(o.typmodin::oid, 0)::regproc,
		'typmod_out = ' || nullif(o.typmodout::oid, 0)::regproc,
		'analyze = ' || nullif(o.typanalyze::oid, 0)::regproc,
		'subscript = ' || nullif(o.typsubscript::oid, 0)::regproc,
		'internallength = ' || nullif(o.typlen, -1)::text,
		CASE WHEN o.typbyval THEN 'passedbyvalue' END,
		'alignment = ' || CASE o.typalign WHEN 'c' THEN 'char' WHEN 's' THEN 'int2'
			WHEN 'd' THEN 'double' END,
		'storage = ' || CASE o.typstorage WHEN 'e' THEN 'external' WHEN 'm' THEN 'main'
			WHEN 'x' THEN 'extended' END,
		'category = ' || quote_literal(nullif(o.typcategory, 'U')::text),
		CASE WHEN o.typispreferred THEN 'preferred = true' END,
		'default = ' || quote_literal(o.typdefault),
		'element = ' || nullif(o.typelem, 0)::regtype,
		'delimiter = ' || quote_literal(nullif(o.typdelim, ',')::text),
		CASE WHEN o.typcollation <> 0 THEN 'collatable = true' END)
	WHERE o.typtype = 'b') b (options) ON true
WHERE NOT EXISTS (SELECT FROM pg_depend
				  WHERE classid = o.tableoid AND objid = o.oid AND deptype = 'i');

/* The type's own list adds and removes labels.  These are facts so that one can be renamed. */
-- kind: enum value
-- catalog: pg_type
-- identity: {parent}.{name}
-- implicit:
-- rename: ALTER {parent.object} RENAME VALUE {old.name} TO {name}
SELECT t.oid AS object, t.typnamespace AS namespace, quote_literal(o.enumlabel) AS name,
	ARRAY[o.tableoid, o.oid, 0]::oid[] AS address, ARRAY[t.tableoid, t.oid, 0]::oid[] AS parent
FROM pg_enum o
JOIN pg_type t ON t.oid = o.enumtypid;

/* The server changes no attribute's type while a column stores the composite. */
-- kind: attribute
-- catalog: pg_class
-- object: COLUMN {identity}
-- essential:
-- holds data:
-- inline: {name} {type}[ COLLATE {collation}]
-- create: ALTER {parent.object} ADD ATTRIBUTE {inline}[{?_has_tables} CASCADE]
-- alter type collation: {!old._is_stored}ALTER {parent.object} ALTER ATTRIBUTE {name} TYPE {type}
--     [ COLLATE {collation}][{?_has_tables} CASCADE][{?old._has_tables}{?type:using}]
-- drop: ALTER {parent.object} DROP ATTRIBUTE {name}[{?_has_tables} CASCADE{@loses_data}]
--     [{?_is_stored}{@loses_data}]
-- rename: ALTER {parent.object} RENAME ATTRIBUTE {old.name} TO {name}[{?_has_tables} CASCADE]
-- disturbs: type collation
SELECT c.oid AS object, o.attnum AS subid, c.relnamespace AS namespace,
	'pg_type'::regclass AS whole_catalog, c.reltype AS whole, o.attname AS name,
	ARRAY['pg_type'::regclass, c.reltype, 0]::oid[] AS parent,
	format_type(o.atttypid, o.atttypmod) AS type,
	nullif(o.attcollation, t.typcollation)::regcollation AS "collation",
	c.reltype IN (SELECT reloftype FROM pg_class) AS _has_tables,
	EXISTS (SELECT FROM pg_depend JOIN pg_type own ON refobjid IN (own.oid, own.typarray)
			WHERE own.oid = c.reltype AND refclassid = own.tableoid AND deptype = 'n'
				AND (objsubid > 0 OR classid = own.tableoid)) AS _is_stored
FROM pg_class c
JOIN pg_attribute o ON o.attrelid = c.oid
JOIN pg_type t ON t.oid = o.atttypid
WHERE c.relkind = 'c' AND NOT o.attisdropped;

-- kind: domain constraint
-- listed as: constraint
-- catalog: pg_constraint
-- has expressions:
-- object: CONSTRAINT {name} ON {parent.object}
-- inline: {!not_valid}CONSTRAINT {name} {body}
-- create: ALTER {parent.object} ADD CONSTRAINT {name} {body}[{?not_valid} NOT VALID|{@may_fail}]
-- alter not_valid: {!not_valid}ALTER {parent.object} VALIDATE CONSTRAINT {name}{@may_fail}
-- drop: ALTER {parent.object} DROP CONSTRAINT {name}
-- rename: ALTER {parent.object} RENAME CONSTRAINT {old.name} TO {name}
SELECT o.oid AS object, t.typnamespace AS namespace, t.tableoid AS whole_catalog, t.oid AS whole,
	o.conname AS name, ARRAY[t.tableoid, t.oid, 0]::oid[] AS parent,
	regexp_replace(pg_get_constraintdef(o.oid), ' NOT VALID$', '') AS body,
	NOT o.convalidated AS not_valid, pg_get_constraintdef(o.oid, true) AS definition
FROM pg_constraint o
JOIN pg_type t ON t.oid = o.contypid
WHERE o.contype <> 'n';

-- kind: cast
-- catalog: pg_cast
-- object: CAST {identity}
-- create: CREATE {object} {body}
SELECT o.oid AS object, body, body AS definition
FROM pg_cast o,
	concat_ws(' ',
		CASE o.castmethod WHEN 'f' THEN 'WITH FUNCTION ' || o.castfunc::regprocedure
			WHEN 'i' THEN 'WITH INOUT' ELSE 'WITHOUT FUNCTION' END,
		CASE o.castcontext WHEN 'a' THEN 'AS ASSIGNMENT' WHEN 'i' THEN 'AS IMPLICIT' END) body
WHERE NOT EXISTS (SELECT FROM pg_depend
				  WHERE classid = o.tableoid AND objid = o.oid AND deptype = 'i');

-- kind: transform
-- catalog: pg_transform
-- since: 0.2.0
-- object: TRANSFORM FOR {type} LANGUAGE {language}
-- create: CREATE {object} ({functions})
-- alter functions: CREATE OR REPLACE {object} ({functions})
-- rebind: functions
SELECT o.oid AS object, o.trftype::regtype AS type, l.lanname AS language, functions,
	functions AS definition
FROM pg_transform o
JOIN pg_language l ON l.oid = o.trflang,
	concat_ws(', ', 'FROM SQL WITH FUNCTION ' || nullif(o.trffromsql::oid, 0)::regprocedure,
		'TO SQL WITH FUNCTION ' || nullif(o.trftosql::oid, 0)::regprocedure) functions;
