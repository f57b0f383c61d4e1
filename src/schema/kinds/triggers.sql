/* Triggers, rules and policies */

-- kind: trigger
-- catalog: pg_trigger
-- has expressions:
-- object: TRIGGER {name} ON {parent}
-- create: {body}
-- alter firing: ALTER {parent.object} [{firing}|ENABLE] TRIGGER {name}
-- rename: ALTER {old.object} RENAME TO {name}
-- copied: firing
-- passed on: firing

/* A partition has these for as long as it is attached. */
-- kind: partition trigger
-- like: trigger
-- listed as: trigger
-- implicit:

SELECT CASE o.tgparentid WHEN 0 THEN 'trigger' ELSE 'partition trigger' END AS kind,
	o.oid AS object, c.relnamespace AS namespace, c.oid AS whole, o.tgname AS name,
	ARRAY[c.tableoid, c.oid, 0]::oid[] AS parent,
	CASE o.tgparentid WHEN 0 THEN pg_get_triggerdef(o.oid) END AS body,
	CASE o.tgenabled WHEN 'D' THEN 'DISABLE' WHEN 'R' THEN 'ENABLE REPLICA'
		WHEN 'A' THEN 'ENABLE ALWAYS' END AS firing,
	ARRAY[o.tableoid, o.tgparentid, 0]::oid[] AS origin, o.tgparentid <> 0 AS _is_copy,
	concat_ws(' ', pg_get_triggerdef(o.oid, true),
		CASE o.tgenabled WHEN 'D' THEN 'DISABLED' WHEN 'R' THEN 'ENABLED REPLICA'
			WHEN 'A' THEN 'ENABLED ALWAYS' END) AS definition
FROM pg_trigger o
JOIN pg_class c ON c.oid = o.tgrelid
WHERE NOT o.tgisinternal;

-- kind: rule
-- catalog: pg_rewrite
-- has expressions:
-- object: RULE {name} ON {parent}
-- create: CREATE {body}
-- alter body: CREATE OR REPLACE {body}
-- alter firing: ALTER {parent.object} [{firing}|ENABLE] RULE {name}
-- rename: ALTER {old.object} RENAME TO {name}
-- rebind: body
SELECT o.oid AS object, c.relnamespace AS namespace, c.oid AS whole, o.rulename AS name,
	ARRAY[c.tableoid, c.oid, 0]::oid[] AS parent,
	rtrim(substr(pg_get_ruledef(o.oid), length('CREATE ') + 1), ';') AS body,
	CASE o.ev_enabled WHEN 'D' THEN 'DISABLE' WHEN 'R' THEN 'ENABLE REPLICA'
		WHEN 'A' THEN 'ENABLE ALWAYS' END AS firing,
	concat_ws(' ', rtrim(pg_get_ruledef(o.oid, true), ';'),
		CASE o.ev_enabled WHEN 'D' THEN 'DISABLED' WHEN 'R' THEN 'ENABLED REPLICA'
			WHEN 'A' THEN 'ENABLED ALWAYS' END) AS definition
FROM pg_rewrite o
JOIN pg_class c ON c.oid = o.ev_class
WHERE o.rulename <> '_RETURN';

-- kind: policy
-- catalog: pg_policy
-- has expressions:
-- object: POLICY {name} ON {parent}
-- create: CREATE {object}[{?restrictive} AS RESTRICTIVE][ FOR {command}][ TO {roles}]
--     [\n    USING ({using})][\n    WITH CHECK ({check})]
-- alter roles using check: ALTER {object}[{~roles} TO [{roles}|PUBLIC]]
--     [{~using}\n    USING ({using})|{=using}][{~check}\n    WITH CHECK ({check})|{=check}]
-- rename: ALTER {old.object} RENAME TO {name}
SELECT o.oid AS object, c.relnamespace AS namespace, c.oid AS whole, o.polname AS name,
	ARRAY[c.tableoid, c.oid, 0]::oid[] AS parent, NOT o.polpermissive AS restrictive, p.command,
	ARRAY(SELECT r::regrole::text FROM unnest(o.polroles) r WHERE r <> 0
		  ORDER BY r::regrole::text COLLATE "C") AS roles,
	pg_get_expr(o.polqual, c.oid) AS "using", pg_get_expr(o.polwithcheck, c.oid) AS "check",
	concat_ws(' ', CASE WHEN NOT o.polpermissive THEN 'AS RESTRICTIVE' END,
		'FOR', coalesce(p.command, 'ALL'), 'TO',
		(SELECT string_agg(x, ', ' ORDER BY x COLLATE "C")
		 FROM unnest(o.polroles) r, coalesce(nullif(r, 0)::regrole::text, 'PUBLIC') x),
		'USING (' || pg_get_expr(o.polqual, c.oid, true) || ')',
		'WITH CHECK (' || pg_get_expr(o.polwithcheck, c.oid, true) || ')') AS definition
FROM pg_policy o
JOIN pg_class c ON c.oid = o.polrelid,
	LATERAL (SELECT CASE o.polcmd WHEN 'r' THEN 'SELECT' WHEN 'a' THEN 'INSERT'
		WHEN 'w' THEN 'UPDATE' WHEN 'd' THEN 'DELETE' END) p (command);
