/* Operators, and their families and classes */

/* One that has no function only holds a place, and comes with the operator that names it. */
-- kind: operator
-- catalog: pg_operator
-- object: OPERATOR {identity}
-- create: CREATE OPERATOR {schema}.{symbol} ({options}[, RESTRICT = {restrict}][, JOIN = {join}])
-- alter restrict join: ALTER {object} SET (RESTRICT = [{restrict}|NONE], JOIN = [{join}|NONE])
SELECT o.oid AS object, o.oprnamespace AS namespace, o.oprowner AS owner,
	o.oprcode::oid <> 0 AS in_snapshot, o.oprname::text AS symbol,
	/* To create the one that names it after it would make it name that one too. */
	ARRAY(SELECT ARRAY[tableoid, oid, 0]::oid[] FROM pg_operator
		  WHERE oprcom = o.oid AND o.oprcom = 0 OR oprnegate = o.oid AND o.oprnegate = 0) AS needs,
	concat_ws(', ', 'FUNCTION = ' || o.oprcode, 'LEFTARG = ' || nullif(o.oprleft, 0)::regtype,
		'RIGHTARG = ' || o.oprright::regtype,
		(SELECT format('COMMUTATOR = OPERATOR(%s.%s)', oprnamespace::regnamespace, oprname)
		 FROM pg_operator WHERE oid = o.oprcom),
		(SELECT format('NEGATOR = OPERATOR(%s.%s)', oprnamespace::regnamespace, oprname)
		 FROM pg_operator WHERE oid = o.oprnegate),
		CASE WHEN o.oprcanhash THEN 'HASHES' END,
		CASE WHEN o.oprcanmerge THEN 'MERGES' END) AS options,
	nullif(o.oprrest::oid, 0)::regproc AS restrict, nullif(o.oprjoin::oid, 0)::regproc AS "join",
	concat_ws(', ', 'FUNCTION ' || o.oprcode::regprocedure,
		'COMMUTATOR ' || nullif(o.oprcom, 0)::regoperator,
		'NEGATOR ' || nullif(o.oprnegate, 0)::regoperator) AS definition,
	concat_ws(', ', 'RESTRICT ' || nullif(o.oprrest::oid, 0)::regproc,
		'JOIN ' || nullif(o.oprjoin::oid, 0)::regproc, CASE WHEN o.oprcanhash THEN 'HASHES' END,
		CASE WHEN o.oprcanmerge THEN 'MERGES' END) AS details
FROM pg_operator o;

-- kind: operator family
-- catalog: pg_opfamily
-- since: 0.2.0
-- object: OPERATOR FAMILY {identity}
-- create: CREATE {object}
-- rename: ALTER {old.object} RENAME TO {name}
SELECT o.oid AS object, o.opfnamespace AS namespace, o.opfname AS name, o.opfowner AS owner,
	'' AS definition
FROM pg_opfamily o;

/* The members that cannot be dropped by themselves are a part of the class's definition. */
-- kind: operator class
-- catalog: pg_opclass
-- since: 0.2.0
-- object: OPERATOR CLASS {identity}
-- create: CREATE OPERATOR CLASS {schema}.{name} {body}
-- rename: ALTER {old.object} RENAME TO {name}
SELECT o.oid AS object, o.opcnamespace AS namespace, o.opcname AS name, o.opcowner AS owner,
	b.body, b.body AS definition
FROM pg_opclass o
JOIN pg_am am ON am.oid = o.opcmethod
JOIN pg_opfamily f ON f.oid = o.opcfamily,
	LATERAL (
		SELECT format(E'%sFOR TYPE %s USING %I FAMILY %s.%I AS\n    %s',
			CASE WHEN o.opcdefault THEN 'DEFAULT ' END, o.opcintype::regtype, am.amname,
			f.opfnamespace::regnamespace, f.opfname,
			coalesce(string_agg(item, E',\n    ' ORDER BY item COLLATE "C"),
				'STORAGE ' || o.opcintype::regtype))
		FROM (
			SELECT concat('OPERATOR ', amopstrategy, ' ', amopopr::regoperator,
				(SELECT format(' FOR ORDER BY %s.%I', opfnamespace::regnamespace, opfname)
				 FROM pg_opfamily WHERE oid = amopsortfamily))
			FROM pg_amop m JOIN pg_depend ON classid = m.tableoid AND objid = m.oid
			WHERE refclassid = o.tableoid AND refobjid = o.oid
			UNION ALL
			SELECT format('FUNCTION %s (%s, %s) %s', amprocnum, amproclefttype::regtype,
				amprocrighttype::regtype, amproc::regprocedure)
			FROM pg_amproc m JOIN pg_depend ON classid = m.tableoid AND objid = m.oid
			WHERE refclassid = o.tableoid AND refobjid = o.oid
			UNION ALL
			SELECT 'STORAGE ' || o.opckeytype::regtype WHERE o.opckeytype <> 0) i (item)) b (body)
WHERE o.opcnamespace <> 'pg_catalog'::regnamespace;

-- kind: operator family member
-- catalog: pg_opfamily
-- since: 0.2.0
-- create: ALTER {parent.object} ADD {body}
-- drop: ALTER {parent.object} DROP {slot}
SELECT m.tableoid AS catalog, m.oid AS object, f.opfnamespace AS namespace,
	f.tableoid AS whole_catalog, f.oid AS whole, ARRAY[f.tableoid, f.oid, 0]::oid[] AS parent,
	m.slot, m.body, m.body AS definition
FROM pg_opfamily f
JOIN (
	SELECT tableoid, oid, amopfamily,
		format('OPERATOR %s (%s, %s)', amopstrategy, amoplefttype::regtype, amoprighttype::regtype),
		concat('OPERATOR ', amopstrategy, ' ', amopopr::regoperator,
			(SELECT format(' FOR ORDER BY %s.%I', opfnamespace::regnamespace, opfname)
			 FROM pg_opfamily WHERE oid = amopsortfamily))
	FROM pg_amop
	UNION ALL
	SELECT tableoid, oid, amprocfamily,
		format('FUNCTION %s (%s, %s)', amprocnum, amproclefttype::regtype, amprocrighttype::regtype),
		format('FUNCTION %s (%s, %s) %s', amprocnum, amproclefttype::regtype,
			amprocrighttype::regtype, amproc::regprocedure)
	FROM pg_amproc) m (tableoid, oid, family, slot, body) ON m.family = f.oid
WHERE NOT EXISTS (SELECT FROM pg_depend WHERE classid = m.tableoid AND objid = m.oid
					AND refclassid = 'pg_opclass'::regclass);
