\echo Use "ALTER EXTENSION migrator UPDATE" to load this file. \quit

-- The library also serves a database that is still at 0.1.0, so no table of that
-- version changes shape here.

CREATE TABLE migrator.as_written (
	namespace text COLLATE "C" NOT NULL,
	key text COLLATE "C" NOT NULL,
	up text,
	down text,
	PRIMARY KEY (namespace, key)
);
COMMENT ON TABLE migrator.as_written IS
	'internal: the SQL of versioned migrations before their placeholders were replaced';
SELECT pg_catalog.pg_extension_config_dump('migrator.as_written', '');
CREATE TRIGGER refuse_write BEFORE INSERT OR UPDATE OR DELETE OR TRUNCATE ON migrator.as_written
	EXECUTE FUNCTION migrator.refuse_write();

CREATE TABLE migrator.partial_form (
	tenant text COLLATE "C" NOT NULL,
	namespace text COLLATE "C" NOT NULL,
	kind text COLLATE "C" NOT NULL,
	key text COLLATE "C" NOT NULL,
	statements integer NOT NULL,		-- how many of the script's the parts stand for
	checksum bytea NOT NULL,			-- of those
	below bytea NOT NULL,				-- the checksum of the rest of the script, or zeros
	parts text[] NOT NULL,				-- of each: SQL, flags, undo, routine, a count, arguments
	parts_done integer NOT NULL,
	"position" text[] NOT NULL,			-- within the next part
	PRIMARY KEY (namespace, kind, key, tenant)
);
COMMENT ON TABLE migrator.partial_form IS
	'internal: the parts of each online or batched statement that has begun';
SELECT pg_catalog.pg_extension_config_dump('migrator.partial_form', '');
CREATE TRIGGER refuse_write BEFORE INSERT OR UPDATE OR DELETE OR TRUNCATE ON migrator.partial_form
	EXECUTE FUNCTION migrator.refuse_write();


--
-- Define
--

CREATE FUNCTION migrator.chain(definitions jsonb)
RETURNS jsonb LANGUAGE c IMMUTABLE AS 'MODULE_PATHNAME', 'migrator_chain';
COMMENT ON FUNCTION migrator.chain IS 'number a list of definitions by position, for sync';

CREATE FUNCTION migrator.next_files(
	name text, paths text[], contents bytea[], format text DEFAULT 'auto',
	placeholders jsonb DEFAULT '{}', ignore text[] DEFAULT '{}', encoding text DEFAULT NULL,
	by_time boolean DEFAULT false)
RETURNS TABLE (path text, contents text, replaces boolean)
LANGUAGE c AS 'MODULE_PATHNAME', 'migrator_new_files';
COMMENT ON FUNCTION migrator.next_files IS
	'new_files, which can also number the migration by the time';


--
-- Secrets
--

-- The server logs a bound parameter through its type's output function.
CREATE TYPE migrator.secret;
CREATE FUNCTION migrator.secret_in(cstring)
RETURNS migrator.secret LANGUAGE internal IMMUTABLE STRICT AS 'textin';
CREATE FUNCTION migrator.secret_recv(internal)
RETURNS migrator.secret LANGUAGE internal STABLE STRICT AS 'textrecv';
CREATE FUNCTION migrator.secret_out(migrator.secret)
RETURNS cstring LANGUAGE c IMMUTABLE STRICT AS 'MODULE_PATHNAME', 'migrator_secret_out';
CREATE TYPE migrator.secret (
	INPUT = migrator.secret_in, RECEIVE = migrator.secret_recv, OUTPUT = migrator.secret_out);
CREATE CAST (text AS migrator.secret) WITHOUT FUNCTION AS IMPLICIT;
CREATE CAST (varchar AS migrator.secret) WITHOUT FUNCTION AS IMPLICIT;
REVOKE ALL ON TYPE migrator.secret FROM PUBLIC;
COMMENT ON TYPE migrator.secret IS 'text that prints as stars; for arguments, never for columns';
COMMENT ON FUNCTION migrator.secret_in IS 'internal: reads a secret';
COMMENT ON FUNCTION migrator.secret_recv IS 'internal: reads a secret in binary';
COMMENT ON FUNCTION migrator.secret_out IS 'internal: prints stars';
COMMENT ON CAST (text AS migrator.secret) IS 'lets any text be given as a secret';
COMMENT ON CAST (varchar AS migrator.secret) IS 'lets any text be given as a secret';

CREATE FUNCTION migrator.set_secret(name text, value migrator.secret)
RETURNS void LANGUAGE c AS 'MODULE_PATHNAME', 'migrator_set_secret';
COMMENT ON FUNCTION migrator.set_secret IS
	'give a placeholder a value that only this connection''s memory holds, or with NULL forget it';

CREATE FUNCTION migrator.with_secrets(value anyelement, secrets migrator.secret)
RETURNS anyelement LANGUAGE c AS 'MODULE_PATHNAME', 'migrator_with_secrets';
COMMENT ON FUNCTION migrator.with_secrets IS
	'return a value, and set the secrets in a JSON object until the statement or its transaction block ends';


--
-- Run
--

CREATE FUNCTION migrator.preflight(
	namespace text DEFAULT NULL, target anycompatible DEFAULT NULL::text,
	commit_each text DEFAULT 'migration', tags text[] DEFAULT NULL,
	skip_tags text[] DEFAULT NULL)
RETURNS integer LANGUAGE c AS 'MODULE_PATHNAME', 'migrator_preflight';
COMMENT ON FUNCTION migrator.preflight IS
	'raise the error with which deploy would refuse to start, or return its number of steps';

CREATE FUNCTION migrator.rollback_only(
	namespaces text[], steps integer DEFAULT NULL, namespace text DEFAULT NULL,
	target anycompatible DEFAULT NULL::text, everything boolean DEFAULT false,
	dependents boolean DEFAULT false)
RETURNS integer LANGUAGE c AS 'MODULE_PATHNAME', 'migrator_rollback_only';
COMMENT ON FUNCTION migrator.rollback_only IS
	'undo migrations of some namespaces, and leave the others alone';

CREATE PROCEDURE migrator.revert_only(
	namespaces text[], steps integer DEFAULT NULL, namespace text DEFAULT NULL,
	target anycompatible DEFAULT NULL::text, everything boolean DEFAULT false,
	dependents boolean DEFAULT false, INOUT run_id bigint DEFAULT NULL)
LANGUAGE c AS 'MODULE_PATHNAME', 'migrator_revert_only';
COMMENT ON PROCEDURE migrator.revert_only IS 'rollback_only, committing each migration';

CREATE FUNCTION migrator.plan_only(
	namespaces text[], steps integer DEFAULT NULL, namespace text DEFAULT NULL,
	target anycompatible DEFAULT NULL::text, everything boolean DEFAULT false,
	dependents boolean DEFAULT false)
RETURNS TABLE ("position" integer, direction text, namespace text, serial text, name text,
	kind text, sort_key text)
LANGUAGE c AS 'MODULE_PATHNAME', 'migrator_plan_only';
COMMENT ON FUNCTION migrator.plan_only IS 'the steps that rollback_only would take';


--
-- Ask
--

CREATE FUNCTION migrator.plan_sql(namespace text DEFAULT NULL, target anycompatible DEFAULT NULL::text)
RETURNS TABLE ("position" integer, direction text, namespace text, serial text, name text,
	kind text, sort_key text, condition text, sql text)
LANGUAGE c AS 'MODULE_PATHNAME', 'migrator_plan_sql';
COMMENT ON FUNCTION migrator.plan_sql IS 'the rows of plan, each with the SQL that it runs';

CREATE FUNCTION migrator.read_work()
RETURNS TABLE (pid integer, part text, started_at timestamptz, rows_at_start bigint,
	rows_done bigint, rows_total bigint)
LANGUAGE c AS 'MODULE_PATHNAME', 'migrator_read_work';
COMMENT ON FUNCTION migrator.read_work IS 'internal: how far each running statement has come';

-- The server counts each phase of an index build by itself.  The shares of the whole that
-- they are given here are rough, so its rows are a measure of work.
CREATE FUNCTION migrator.read_rows()
RETURNS TABLE (pid integer, part text, rows_done bigint, rows_total bigint, time_left interval)
LANGUAGE sql SET search_path = pg_catalog, pg_temp AS $$
	WITH phases (prefix, start, share) AS (VALUES
		('building index: scanning', 0, 0.35), ('building index: sorting', 0.35, 0),
		('building index: loading', 0.45, 0.25), ('building index', 0, 0.7),
		('waiting for writers before validation', 0.7, 0),
		('index validation: scanning index', 0.7, 0.05), ('index validation: sorting', 0.75, 0),
		('index validation: scanning table', 0.8, 0.2), ('waiting for old', 1, 0),
		('waiting for readers', 1, 0), ('', 0, 0)),
	builds AS (
		SELECT DISTINCT ON (b.pid) b.pid, nullif(greatest(c.reltuples, b.tuples_total), 0) AS total,
			least(1, (start + share * coalesce(b.tuples_done::float8 / nullif(b.tuples_total, 0),
					b.blocks_done::float8 / nullif(b.blocks_total, 0), 0))
				/ CASE WHEN b.command LIKE '%CONCURRENTLY' THEN 1 ELSE 0.7 END) AS fraction
		FROM pg_stat_progress_create_index b
			JOIN pg_class c ON c.oid = b.relid JOIN phases ON starts_with(b.phase, prefix)
		ORDER BY b.pid, length(prefix) DESC),
	counts AS (
		SELECT pid, part, clock_timestamp() - started_at AS spent,
			coalesce(rows_at_start, 0) AS before,
			coalesce(rows_done, (fraction * total)::bigint) AS done,
			coalesce(rows_total, total::bigint) AS total
		FROM migrator.read_work() LEFT JOIN builds USING (pid))
	SELECT pid, part, done, total,
		date_trunc('second', spent * ((total - done)::float8 / nullif(done - before, 0)))
	FROM counts
$$;
COMMENT ON FUNCTION migrator.read_rows IS 'internal: the last columns of the view "progress"';

CREATE OR REPLACE VIEW migrator.progress AS
SELECT pid, state, direction, schema, namespace, serial, name, "position", migrations,
	statement_number, statements, line, statement, started_at, sort_key COLLATE "C" AS sort_key,
	part, rows_done, rows_total, time_left
FROM migrator.read_progress() LEFT JOIN migrator.read_rows() USING (pid);

CREATE FUNCTION migrator.script(
	namespace text DEFAULT NULL, target anycompatible DEFAULT NULL::text,
	history_table text DEFAULT 'public.migrator_history', tool text DEFAULT NULL,
	tool_table text DEFAULT NULL, baseline text DEFAULT NULL, start_namespace text DEFAULT NULL)
RETURNS text LANGUAGE c AS 'MODULE_PATHNAME', 'migrator_script';
COMMENT ON FUNCTION migrator.script IS
	'all migrations as a psql script, for a server that lacks the extension';

CREATE FUNCTION migrator.lint_to(namespace text, target anycompatible)
RETURNS TABLE (namespace text, serial text, line integer, rule text, severity text,
	message text, hint text, name text, file text, sort_key text, schema text)
LANGUAGE c AS 'MODULE_PATHNAME', 'migrator_lint';
COMMENT ON FUNCTION migrator.lint_to IS 'lint, for what is pending up to a target';

CREATE FUNCTION migrator.test_down_to(namespace text, target anycompatible)
RETURNS TABLE (namespace text, serial text, ok boolean, detail text, name text, file text,
	sort_key text)
LANGUAGE c AS 'MODULE_PATHNAME', 'migrator_test_down';
COMMENT ON FUNCTION migrator.test_down_to IS 'test_down, for what is pending up to a target';


--
-- Write
--

CREATE FUNCTION migrator.snapshot(schemas text[] DEFAULT NULL)
RETURNS jsonb LANGUAGE c AS 'MODULE_PATHNAME', 'migrator_snapshot';
COMMENT ON FUNCTION migrator.snapshot IS 'what the database, or some of its schemas, holds; for diff';

CREATE FUNCTION migrator.diff(source jsonb, target jsonb, renames jsonb DEFAULT '{}')
RETURNS TABLE ("position" integer, statement text, kind text, identity text, hazard text)
LANGUAGE c STABLE AS 'MODULE_PATHNAME', 'migrator_diff';
COMMENT ON FUNCTION migrator.diff IS 'the statements that lead from one snapshot to another';

CREATE FUNCTION migrator.likely_renames(source jsonb, target jsonb, renames jsonb DEFAULT '{}')
RETURNS TABLE (kind text, old text, new text)
LANGUAGE c STABLE AS 'MODULE_PATHNAME', 'migrator_likely_renames';
COMMENT ON FUNCTION migrator.likely_renames IS
	'tables and columns that diff would drop, each with a like one that it would create';

CREATE FUNCTION migrator.diff_script(source jsonb, target jsonb, renames jsonb DEFAULT '{}')
RETURNS text LANGUAGE c STABLE AS 'MODULE_PATHNAME', 'migrator_diff_script';
COMMENT ON FUNCTION migrator.diff_script IS
	'the statements of diff as the text of a file, with a comment above each that loses data; a NULL source is a new database';

CREATE FUNCTION migrator.derive_down(namespace text DEFAULT NULL)
RETURNS TABLE (namespace text, serial text, name text, down text, hazards text[])
LANGUAGE c AS 'MODULE_PATHNAME', 'migrator_derive_down';
COMMENT ON FUNCTION migrator.derive_down IS
	'run the pending migrations, write the undo of each, and roll back';

CREATE FUNCTION migrator.split_script(script text)
RETURNS TABLE (line integer, statement text, command text)
LANGUAGE c STABLE AS 'MODULE_PATHNAME', 'migrator_split_script';
COMMENT ON FUNCTION migrator.split_script IS
	'the statements of a script, without the rows of COPY, each with its command tag';

CREATE FUNCTION migrator.filled_files(
	name text, paths text[], contents bytea[], format text, placeholders jsonb, ignore text[],
	encoding text, by_time boolean, up text, down text, plan text)
RETURNS TABLE (path text, contents text, replaces boolean)
LANGUAGE c AS 'MODULE_PATHNAME', 'migrator_new_files';
COMMENT ON FUNCTION migrator.filled_files IS 'next_files, with the SQL in them';

CREATE FUNCTION migrator.undo_files(
	downs jsonb, paths text[], contents bytea[], format text, placeholders jsonb, ignore text[],
	encoding text)
RETURNS TABLE (path text, contents text, replaces boolean, serial text)
LANGUAGE c AS 'MODULE_PATHNAME', 'migrator_undo_files';
COMMENT ON FUNCTION migrator.undo_files IS
	'the files that give migrations the undo SQL in an object by serial, where the format has a place for it';

-- A watch that is on now expects the kinds that are new in this version as it finds them.
CREATE FUNCTION migrator.widen_watch()
RETURNS void LANGUAGE c AS 'MODULE_PATHNAME', 'migrator_widen_watch';
SELECT migrator.widen_watch();
DROP FUNCTION migrator.widen_watch;


--
-- Mend
--

CREATE FUNCTION migrator.mark(
	namespace text, serial anycompatible, applied boolean DEFAULT true, schema text DEFAULT NULL)
RETURNS void LANGUAGE c AS 'MODULE_PATHNAME', 'migrator_mark';
COMMENT ON FUNCTION migrator.mark IS
	'record one migration as applied, or as not applied; runs nothing';

CREATE FUNCTION migrator.note_change()
RETURNS trigger LANGUAGE c AS 'MODULE_PATHNAME', 'migrator_note_change';
COMMENT ON FUNCTION migrator.note_change IS
	'internal: logs the writes to a table while it is rewritten online';


--
-- Access
--

CREATE OR REPLACE FUNCTION migrator.apply_access(grantee regrole, level text)
RETURNS void LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
DECLARE
	for_readers CONSTANT name[] := '{current_serial, is_applied, plan, plan_only, plan_sql, lint_to,
		validate_dependencies, verify, graph, last_run_id, read_progress, read_work, read_rows, lint, schema_state,
		snapshot, diff, diff_script, likely_renames, drift, chain}';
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

-- Take back what PUBLIC and default privileges have on the new objects, and on no other:
-- what was granted by hand on the old ones stays.
DO $$
DECLARE
	command text;
BEGIN
	FOR command IN
		WITH added (kind, name, owner, acl) AS (
			SELECT 'TABLE', oid::pg_catalog.regclass::pg_catalog.text, relowner, relacl
			FROM pg_catalog.pg_class
			WHERE oid IN ('migrator.as_written'::pg_catalog.regclass,
				'migrator.partial_form'::pg_catalog.regclass)
			UNION ALL
			SELECT 'TYPE', 'migrator.secret', typowner, typacl
			FROM pg_catalog.pg_type WHERE oid = 'migrator.secret'::pg_catalog.regtype
			UNION ALL
			SELECT 'ROUTINE', oid::pg_catalog.regprocedure::pg_catalog.text, proowner,
				coalesce(proacl, pg_catalog.acldefault('f', proowner))
			FROM pg_catalog.pg_proc
			WHERE pronamespace = 'migrator'::pg_catalog.regnamespace
				AND proname <> 'apply_access' AND pg_catalog.age(xmin) <= 0)
		SELECT DISTINCT pg_catalog.format('REVOKE ALL ON %s %s FROM %s', kind, name,
			CASE grantee WHEN 0 THEN 'PUBLIC' ELSE grantee::pg_catalog.regrole::pg_catalog.text END)
		FROM added, pg_catalog.aclexplode(acl) WHERE grantee <> owner
	LOOP
		EXECUTE command;
	END LOOP;
END
$$;

-- Whoever could read the view "progress" still can.
DO $$
DECLARE
	reader text;
BEGIN
	FOR reader IN
		SELECT CASE grantee WHEN 0 THEN 'PUBLIC' ELSE grantee::pg_catalog.regrole::pg_catalog.text END
		FROM pg_catalog.pg_proc, pg_catalog.aclexplode(proacl)
		WHERE oid = 'migrator.read_progress()'::pg_catalog.regprocedure AND grantee <> proowner
	LOOP
		EXECUTE pg_catalog.format(
			'GRANT EXECUTE ON FUNCTION migrator.read_work, migrator.read_rows TO %s', reader);
	END LOOP;
END
$$;
SELECT migrator.apply_stored_access();
