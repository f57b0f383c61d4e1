/* Event triggers come last and go first, so that none fires for the statements in between. */

-- kind: event trigger
-- catalog: pg_event_trigger
-- since: 0.2.0
-- object: EVENT TRIGGER {identity}
-- create: CREATE {object} {body}
-- alter firing: ALTER {object} [{firing}|ENABLE]
-- rename: ALTER {old.object} RENAME TO {name}
SELECT o.oid AS object, o.evtname AS name, o.evtowner AS owner, body, f.firing,
	concat_ws(' ', body, f.firing) AS definition
FROM pg_event_trigger o,
	concat('ON ', o.evtevent,
		(SELECT ' WHEN TAG IN (' || string_agg(quote_literal(x), ', ') || ')' FROM unnest(o.evttags) x),
		' EXECUTE FUNCTION ', o.evtfoid::regprocedure) body,
	LATERAL (SELECT CASE o.evtenabled WHEN 'D' THEN 'DISABLE' WHEN 'R' THEN 'ENABLE REPLICA'
		WHEN 'A' THEN 'ENABLE ALWAYS' END) f (firing)
WHERE o.evtfoid::regprocedure::text <> 'migrator.watch_ddl()';
