/* Functions, procedures and aggregates */

/*
 * The server does not know what a body in quotes needs.  What it mentions comes first
 * where that is possible, and the body goes unchecked, as in a restore.
 */
-- kind: function
-- catalog: pg_proc
-- object: FUNCTION {identity}
-- acl: f
-- setting: {?_is_checked}SET check_function_bodies = off
-- create: CREATE {body}
-- alter body: CREATE OR REPLACE {body}
-- alter defaults (rising):
-- rename: ALTER {old.object} RENAME TO {name}
-- rebind: body
-- mentions: body
-- own names: arguments

-- kind: procedure
-- like: function
-- object: PROCEDURE {identity}

SELECT CASE o.prokind WHEN 'p' THEN 'procedure' ELSE 'function' END AS kind,
	o.oid AS object, o.pronamespace AS namespace, o.proname AS name, o.proowner AS owner,
	o.proacl AS acl, pg_get_function_identity_arguments(o.oid) AS arguments,
	pg_get_function_result(o.oid) AS result, o.prokind = 'w' AS is_window,
	o.pronargdefaults AS defaults,
	rtrim(substr(pg_get_functiondef(o.oid), length('CREATE OR REPLACE ') + 1), E'\n') AS body,
	o.prosqlbody IS NULL AND CASE (SELECT lanname FROM pg_language WHERE oid = o.prolang)
		WHEN 'sql' THEN true WHEN 'plpgsql' THEN o.prosrc ~* '\mdeclare\M' END AS _is_checked,
	t.whole_type AS goes_with, t.shell AS needs,
	rtrim(pg_get_functiondef(o.oid), E'\n') AS definition
FROM pg_proc o
LEFT JOIN LATERAL (
	/* A function that a type is made of, and that takes or returns it */
	SELECT ARRAY[d.classid, d.objid, 0]::oid[], ARRAY[d.classid, d.objid, 1]::oid[]
	FROM pg_depend d
	WHERE d.refclassid = o.tableoid AND d.refobjid = o.oid AND d.classid = 'pg_type'::regclass
		AND (d.objid = o.prorettype OR d.objid = ANY (o.proargtypes))
	LIMIT 1) t (whole_type, shell) ON true
WHERE o.prokind <> 'a'
	AND NOT EXISTS (SELECT FROM pg_depend
					WHERE classid = o.tableoid AND objid = o.oid AND deptype = 'i');

-- kind: aggregate
-- catalog: pg_proc
-- object: AGGREGATE [{?arguments}{identity}|{schema}.{name}(*)]
-- acl: f
-- grant on: FUNCTION {identity}
-- create: CREATE AGGREGATE {schema}.{name}([{arguments}|*]) {options:lines}
-- alter options: CREATE OR REPLACE AGGREGATE {schema}.{name}([{arguments}|*]) {options:lines}
-- rename: ALTER {old.object} RENAME TO {name}
-- rebind: options
SELECT o.oid AS object, o.pronamespace AS namespace, o.proname AS name, o.proowner AS owner,
	o.proacl AS acl, nullif(pg_get_function_arguments(o.oid), '') AS arguments,
	pg_get_function_result(o.oid) AS result, a.aggkind::text AS form, options,
	concat_ws(', ', 'SFUNC ' || a.aggtransfn::regprocedure, 'STYPE ' || a.aggtranstype::regtype,
		'INITCOND ' || quote_literal(a.agginitval),
		'FINALFUNC ' || nullif(a.aggfinalfn::oid, 0)::regprocedure,
		'COMBINEFUNC ' || nullif(a.aggcombinefn::oid, 0)::regprocedure,
		'MSFUNC ' || nullif(a.aggmtransfn::oid, 0)::regprocedure,
		'SORTOP ' || nullif(a.aggsortop, 0)::regoperator) AS definition,
	(SELECT string_agg(x, ', ') FROM unnest(options) x
	 WHERE x !~ '^(SFUNC|STYPE|INITCOND|FINALFUNC|COMBINEFUNC|MSFUNC|SORTOP) ') AS details
FROM pg_aggregate a
JOIN pg_proc o ON o.oid = a.aggfnoid,
	LATERAL (SELECT CASE a.aggkind WHEN 'n' THEN 'r' ELSE 'w' END::"char") usual (modify),
	array_remove(ARRAY[
		'SFUNC = ' || a.aggtransfn, 'STYPE = ' || a.aggtranstype::regtype,
		'SSPACE = ' || nullif(a.aggtransspace, 0)::text, 'INITCOND = ' || quote_literal(a.agginitval),
		'FINALFUNC = ' || nullif(a.aggfinalfn::oid, 0)::regproc,
		CASE WHEN a.aggfinalextra THEN 'FINALFUNC_EXTRA' END,
		'FINALFUNC_MODIFY = ' || CASE nullif(a.aggfinalmodify, usual.modify)
			WHEN 'r' THEN 'READ_ONLY' WHEN 's' THEN 'SHAREABLE' WHEN 'w' THEN 'READ_WRITE' END,
		'COMBINEFUNC = ' || nullif(a.aggcombinefn::oid, 0)::regproc,
		'SERIALFUNC = ' || nullif(a.aggserialfn::oid, 0)::regproc,
		'DESERIALFUNC = ' || nullif(a.aggdeserialfn::oid, 0)::regproc,
		'MSFUNC = ' || nullif(a.aggmtransfn::oid, 0)::regproc,
		'MINVFUNC = ' || nullif(a.aggminvtransfn::oid, 0)::regproc,
		'MSTYPE = ' || nullif(a.aggmtranstype, 0)::regtype,
		'MSSPACE = ' || nullif(a.aggmtransspace, 0)::text,
		'MINITCOND = ' || quote_literal(a.aggminitval),
		'MFINALFUNC = ' || nullif(a.aggmfinalfn::oid, 0)::regproc,
		CASE WHEN a.aggmfinalextra THEN 'MFINALFUNC_EXTRA' END,
		'MFINALFUNC_MODIFY = ' || CASE nullif(a.aggmfinalmodify, usual.modify)
			WHEN 'r' THEN 'READ_ONLY' WHEN 's' THEN 'SHAREABLE' WHEN 'w' THEN 'READ_WRITE' END,
		(SELECT format('SORTOP = OPERATOR(%s.%s)', oprnamespace::regnamespace, oprname)
		 FROM pg_operator WHERE oid = a.aggsortop),
		'PARALLEL = ' || CASE o.proparallel WHEN 's' THEN 'SAFE' WHEN 'r' THEN 'RESTRICTED' END,
		CASE a.aggkind WHEN 'h' THEN 'HYPOTHETICAL' END], NULL) options
WHERE o.pronamespace <> 'pg_catalog'::regnamespace;
