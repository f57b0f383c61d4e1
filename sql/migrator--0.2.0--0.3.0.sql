\echo Use "ALTER EXTENSION migrator UPDATE" to load this file. \quit

-- The library also serves a database that is still at an earlier version, so no
-- table of those changes shape here.


--
-- Leaving objects out of a comparison
--

CREATE FUNCTION migrator.with_exclusions(snapshot jsonb, patterns text[] DEFAULT '{}',
	platform jsonb DEFAULT NULL, platform_is_exact boolean DEFAULT false)
RETURNS jsonb LANGUAGE c STABLE AS 'MODULE_PATHNAME', 'migrator_with_exclusions';
COMMENT ON FUNCTION migrator.with_exclusions IS
	'a snapshot with marks on what diff is to leave alone: by pattern, what the platform has, and other tools'' histories';

CREATE FUNCTION migrator.excluded_objects(patterns text[] DEFAULT '{}', platform jsonb DEFAULT NULL)
RETURNS TABLE (kind text, identity text)
LANGUAGE c AS 'MODULE_PATHNAME', 'migrator_excluded_objects';
COMMENT ON FUNCTION migrator.excluded_objects IS
	'the rows of schema_state that with_exclusions would leave out';


--
-- The command's questions
--
-- Where a database lacks these functions, or the role has no grant on them, the command
-- sends their bodies instead; src/cli/questions.awk builds those into it.  So a body is one
-- query on what version 0.1.0 has, and names its columns.  It must also be safe under any
-- search path: it names the schema of each function and type, and has no operator but
-- =, <> and >, with a space on each side.  See src/cli/operators.h.
--

CREATE FUNCTION migrator.has_other_namespaces(loaded text[])
RETURNS boolean STABLE BEGIN ATOMIC
	SELECT EXISTS (SELECT FROM migrator.definition WHERE namespace <> ALL (loaded));
END;
COMMENT ON FUNCTION migrator.has_other_namespaces IS
	'internal: whether a deploy of everything would reach beyond these namespaces';

-- The last three arguments are the columns of what was undone.  Only a deploy with no
-- target runs repeatables, so a target is given only where more than that is pending.
CREATE FUNCTION migrator.rewound_scopes(loaded text[], namespaces text[], serials text[], sort_keys text[])
RETURNS TABLE (namespace text, target text) STABLE BEGIN ATOMIC
	SELECT namespace, CASE WHEN pending <> undone THEN last END AS target
	FROM (
		SELECT namespace, pg_catalog.min(n) AS first, pg_catalog.count(serial) AS undone,
			(pg_catalog.array_agg(serial ORDER BY serial IS NULL, sort_key COLLATE "C" DESC))[1] AS last,
			(SELECT pg_catalog.count(serial) FROM migrator.status s
				WHERE s.namespace = u.namespace AND state = 'pending') AS pending
		FROM unnest(namespaces, serials, sort_keys) WITH ORDINALITY u (namespace, serial, sort_key, n)
		WHERE namespace <> ALL (loaded) GROUP BY namespace) g
	WHERE pending = undone OR undone > 0 ORDER BY first;
END;
COMMENT ON FUNCTION migrator.rewound_scopes IS
	'internal: the deploys that put back what an undo took from other namespaces, and nothing that was held back before';

-- What was not asked for need not have run, but must still be defined as it was loaded.
-- An older set stores nothing, and so not its repeatables either.
CREATE FUNCTION migrator.all_arrived(
	namespaces text[], serials text[], names text[], checksums bytea[], only_some boolean, on_divergence text)
RETURNS boolean STABLE BEGIN ATOMIC
	SELECT NOT EXISTS (
		SELECT FROM unnest(namespaces, serials, names, checksums) l (namespace, serial, name, checksum),
			LATERAL (SELECT coalesce(serial, name), CASE WHEN serial IS NULL THEN 'repeatable' ELSE 'versioned' END) k (key, kind)
		WHERE (serial IS NOT NULL OR coalesce(on_divergence <> 'ignore_newer', true))
			AND NOT EXISTS (SELECT FROM migrator.history h
				WHERE (h.tenant, h.namespace, h.kind, h.key, h.checksum) = ('', l.namespace, k.kind, k.key, l.checksum))
			AND NOT ((only_some OR l.namespace = ANY (TABLE migrator.template)) AND EXISTS (SELECT FROM migrator.definition d
				WHERE (d.namespace, d.kind, d.key, d.checksum) = (l.namespace, k.kind, k.key, l.checksum))));
END;
COMMENT ON FUNCTION migrator.all_arrived IS
	'internal: whether the migrations that a load found pending have run, with the text that it gave them';

-- Another tool's table stays after an adoption, so it counts only while these namespaces
-- have never run anything, and none has been adopted or baselined.
CREATE FUNCTION migrator.history_to_adopt(loaded text[])
RETURNS TABLE (tool text, history_table text) BEGIN ATOMIC
	SELECT * FROM migrator.foreign_history() WHERE CASE
		WHEN EXISTS (SELECT FROM migrator.history WHERE namespace = ANY (loaded)) THEN false
		WHEN EXISTS (SELECT FROM migrator.partial WHERE namespace = ANY (loaded)) THEN false
		ELSE NOT EXISTS (SELECT FROM migrator.journal
			WHERE action = ANY ('{adopt,baseline}') OR (action = 'apply' AND namespace = ANY (loaded))) END;
END;
COMMENT ON FUNCTION migrator.history_to_adopt IS
	'internal: the rows of foreign_history that should stop a first deploy of these namespaces';

CREATE FUNCTION migrator.tables_are_gone()
RETURNS boolean STABLE BEGIN ATOMIC
	SELECT NOT EXISTS (SELECT FROM pg_catalog.pg_tables WHERE schemaname = ANY (pg_catalog.current_schemas(false)));
END;
COMMENT ON FUNCTION migrator.tables_are_gone IS 'internal: whether the search path leads to no table at all';

CREATE FUNCTION migrator.is_forward_only()
RETURNS boolean STABLE BEGIN ATOMIC
	SELECT EXISTS (SELECT FROM migrator.policy WHERE name = 'forward_only');
END;
COMMENT ON FUNCTION migrator.is_forward_only IS 'internal: whether set_forward_only is in force';

CREATE FUNCTION migrator.partial_migrations(schema text)
RETURNS TABLE (namespace text, key text, undoing boolean, statements_done integer) STABLE BEGIN ATOMIC
	SELECT namespace, key, undoing, statements_done FROM migrator.partial WHERE tenant = coalesce(schema, '') ORDER BY 1, 2;
END;
COMMENT ON FUNCTION migrator.partial_migrations IS
	'internal: the half-committed scripts of a tenant, or with NULL of the database';

CREATE FUNCTION migrator.derived_down(of_namespace text, serial text)
RETURNS text STABLE BEGIN ATOMIC
	SELECT down FROM migrator.definition WHERE (namespace, kind, key) = (of_namespace, 'versioned', serial) AND down_file IS NULL;
END;
COMMENT ON FUNCTION migrator.derived_down IS 'internal: a migration''s undo, unless that came from a file';

CREATE FUNCTION migrator.derivation_snapshots(whole boolean)
RETURNS jsonb[] LANGUAGE c AS 'MODULE_PATHNAME', 'migrator_derivation_snapshots';
COMMENT ON FUNCTION migrator.derivation_snapshots IS 'internal: the schema before the latest migration whose undo this session derived, and now';


--
-- Access
--

CREATE OR REPLACE FUNCTION migrator.apply_access(grantee regrole, level text)
RETURNS void LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
DECLARE
	for_readers CONSTANT name[] := '{current_serial, is_applied, plan, plan_only, plan_sql, lint_to,
		validate_dependencies, verify, graph, last_run_id, read_progress, read_work, read_rows, lint, schema_state,
		snapshot, diff, diff_script, likely_renames, with_exclusions, excluded_objects,
		drift, chain, partial_migrations, is_forward_only}';
	for_owner CONSTANT name[] := '{grant_access, revoke_access, set_forward_only, watch, accept_drift}';
	for_nobody CONSTANT name[] := '{apply_access, apply_stored_access, refuse_write, watch_ddl,
		secret_in, secret_recv, secret_out, note_change}';
	routines text;
BEGIN
	EXECUTE format('REVOKE ALL ON SCHEMA migrator FROM %1$s;
		REVOKE ALL ON ALL TABLES IN SCHEMA migrator FROM %1$s;
		REVOKE ALL ON ALL SEQUENCES IN SCHEMA migrator FROM %1$s;
		REVOKE ALL ON ALL ROUTINES IN SCHEMA migrator FROM %1$s', grantee);
	IF level IS NULL THEN
		RETURN;
	END IF;

	SELECT string_agg(oid::regprocedure::text, ', ') INTO routines
	FROM pg_proc
	WHERE pronamespace = 'migrator'::regnamespace AND proname <> ALL (for_nobody)
		AND CASE level
			WHEN 'read' THEN proname = ANY (for_readers)
			WHEN 'migrate' THEN proname <> ALL (for_owner)
			ELSE level = 'owner'
		END;
	EXECUTE format('GRANT USAGE ON SCHEMA migrator TO %1$s;
		GRANT SELECT ON ALL TABLES IN SCHEMA migrator TO %1$s;
		GRANT SELECT ON ALL SEQUENCES IN SCHEMA migrator TO %1$s;
		GRANT EXECUTE ON ROUTINE %2$s TO %1$s', grantee, routines);
END
$$;

-- Take back what PUBLIC and default privileges have on the new routines, and on no other:
-- what was granted by hand on the old ones stays.
DO $$
DECLARE
	command text;
BEGIN
	FOR command IN
		SELECT DISTINCT pg_catalog.format('REVOKE ALL ON ROUTINE %s FROM %s', oid::pg_catalog.regprocedure,
			CASE grantee WHEN 0 THEN 'PUBLIC' ELSE grantee::pg_catalog.regrole::pg_catalog.text END)
		FROM pg_catalog.pg_proc, pg_catalog.aclexplode(coalesce(proacl, pg_catalog.acldefault('f', proowner)))
		WHERE pronamespace = 'migrator'::pg_catalog.regnamespace AND grantee <> proowner
			AND proname = ANY ('{with_exclusions, excluded_objects,
				has_other_namespaces, rewound_scopes, all_arrived, history_to_adopt,
				tables_are_gone, is_forward_only, partial_migrations, derived_down, derivation_snapshots}')
	LOOP
		EXECUTE command;
	END LOOP;
END
$$;
SELECT migrator.apply_stored_access();

-- A watch that is on now expects the rows of kind "extras" as it finds them.
CREATE FUNCTION migrator.widen_watch()
RETURNS void LANGUAGE c AS 'MODULE_PATHNAME', 'migrator_widen_watch';
SELECT migrator.widen_watch();
DROP FUNCTION migrator.widen_watch;
