\echo Use "CREATE EXTENSION migrator" to load this file. \quit

-- Whoever may create objects in the schema could plant a better match for a
-- call to one of our functions.
DO $$
BEGIN
	IF EXISTS (
		SELECT FROM pg_catalog.pg_namespace n
		CROSS JOIN LATERAL pg_catalog.aclexplode(
			coalesce(n.nspacl, '{}') || pg_catalog.acldefault('n', n.nspowner)) a
		LEFT JOIN pg_catalog.pg_roles r ON r.oid = a.grantee
		WHERE n.nspname = 'migrator' AND a.privilege_type = 'CREATE'
			AND r.rolsuper IS NOT TRUE)
	THEN
		RAISE insufficient_privilege USING
			MESSAGE = 'schema "migrator" can be changed by a role that is not a superuser',
			HINT = 'Rename or drop that schema, or give it to a superuser and revoke CREATE on it.';
	END IF;
END
$$;


--
-- Tables
--
-- src/catalog writes these without the executor, so defaults, CHECK constraints
-- and triggers would not apply, and an index must be a plain one.  It checks
-- the column types on every open.  A migration is identified by (namespace,
-- kind, key), where the key is a serial or a repeatable's name.  Roles are
-- stored by name, so that a dump restores anywhere.
--

CREATE TABLE migrator.definition (
	namespace text COLLATE "C" NOT NULL,
	kind text COLLATE "C" NOT NULL,
	key text COLLATE "C" NOT NULL,
	sort_key text COLLATE "C" NOT NULL,
	name text COLLATE "C" NOT NULL,
	checksum bytea NOT NULL,
	run_always boolean NOT NULL,
	depends_on text[] NOT NULL,
	tags text[] NOT NULL,
	condition text,
	condition_vouched_by text[] NOT NULL,
	up text NOT NULL,
	up_transactional boolean,
	up_file text,
	up_line integer NOT NULL,
	up_vouched_by text[] NOT NULL,
	down text,
	down_transactional boolean,
	down_file text,
	down_line integer NOT NULL,
	down_vouched_by text[] NOT NULL,
	PRIMARY KEY (namespace, kind, key)
);
COMMENT ON TABLE migrator.definition IS 'internal: every registered migration';

CREATE TABLE migrator.superseded (
	LIKE migrator.definition,
	PRIMARY KEY (namespace, kind, key, checksum)
);
COMMENT ON TABLE migrator.superseded IS
	'internal: definitions as they were when they ran, where the up SQL has been replaced since';

-- Real histories hold scripts of many megabytes, on which pglz takes seconds.
DO $$
BEGIN
	ALTER TABLE migrator.definition ALTER up SET COMPRESSION lz4;
EXCEPTION WHEN feature_not_supported THEN
	NULL;
END
$$;

CREATE TABLE migrator.history (
	tenant text COLLATE "C" NOT NULL,	-- a schema, or '' for the database itself
	namespace text COLLATE "C" NOT NULL,
	kind text COLLATE "C" NOT NULL,
	key text COLLATE "C" NOT NULL,
	application_order bigint NOT NULL,
	outcome text NOT NULL,
	checksum bytea NOT NULL,
	applied_at timestamptz NOT NULL,
	applied_by text NOT NULL,
	duration interval,
	run_id bigint NOT NULL,
	PRIMARY KEY (tenant, namespace, kind, key)
);
CREATE INDEX history_migration_idx ON migrator.history (namespace, kind, key);
COMMENT ON TABLE migrator.history IS 'internal: what is applied, to the database and to each tenant';

CREATE TABLE migrator.partial (
	tenant text COLLATE "C" NOT NULL,
	namespace text COLLATE "C" NOT NULL,
	kind text COLLATE "C" NOT NULL,
	key text COLLATE "C" NOT NULL,
	undoing boolean NOT NULL,
	statements_done integer NOT NULL,
	settings text[] NOT NULL,			-- name=value, or a name alone for RESET
	settings_vouched_by text[] NOT NULL,
	has_temporary boolean NOT NULL,
	building_checksum bytea,			-- of the statement that began the indexes below
	building_indexes text[] NOT NULL,	-- the schema, name and definition of each
	PRIMARY KEY (namespace, kind, key, tenant)
);
COMMENT ON TABLE migrator.partial IS 'internal: how far each half-committed script has come';

CREATE SEQUENCE migrator.run_id_seq;
COMMENT ON SEQUENCE migrator.run_id_seq IS 'internal: numbers the runs';

CREATE TABLE migrator.journal (
	run_id bigint NOT NULL,
	"position" integer NOT NULL,
	logged_at timestamptz NOT NULL,
	role text NOT NULL,
	pid integer NOT NULL,
	action text NOT NULL,
	tenant text COLLATE "C",
	namespace text COLLATE "C",
	serial text COLLATE "C",
	sort_key text COLLATE "C",
	name text COLLATE "C",
	checksum bytea,
	duration interval,
	sqlstate text,
	detail text,
	PRIMARY KEY (run_id, "position")
);
COMMENT ON TABLE migrator.journal IS 'internal: the rows of the view "log"';

CREATE TABLE migrator.policy (
	name text COLLATE "C" PRIMARY KEY,
	value text NOT NULL
);
COMMENT ON TABLE migrator.policy IS 'internal: rules that no connection option can override';

CREATE TABLE migrator.access (
	role text COLLATE "C" PRIMARY KEY,
	level text NOT NULL
);
COMMENT ON TABLE migrator.access IS 'internal: what grant_access has given';

CREATE TABLE migrator.template (
	namespace text COLLATE "C" PRIMARY KEY
);
COMMENT ON TABLE migrator.template IS 'internal: namespaces that are applied to tenant schemas';

CREATE TABLE migrator.tenant (
	namespace text COLLATE "C" NOT NULL,
	schema text COLLATE "C" NOT NULL,
	last_error text,
	failed_at timestamptz,
	PRIMARY KEY (namespace, schema)
);
COMMENT ON TABLE migrator.tenant IS 'internal: the schemas that follow each template';


--
-- Define
--

CREATE FUNCTION migrator.register(
	namespace text, serial anycompatible, name text, up text, down text DEFAULT NULL,
	depends_on text[] DEFAULT '{}', transactional boolean DEFAULT NULL,
	condition text DEFAULT NULL, tags text[] DEFAULT '{}')
RETURNS text LANGUAGE c AS 'MODULE_PATHNAME', 'migrator_register';
COMMENT ON FUNCTION migrator.register IS
	'store a versioned migration; returns registered, updated or unchanged';

CREATE FUNCTION migrator.register_repeatable(
	namespace text, name text, up text, down text DEFAULT NULL,
	run text DEFAULT 'on_change', depends_on text[] DEFAULT '{}')
RETURNS text LANGUAGE c AS 'MODULE_PATHNAME', 'migrator_register_repeatable';
COMMENT ON FUNCTION migrator.register_repeatable IS
	'store a migration that runs always or on_change; returns registered, updated or unchanged';

CREATE FUNCTION migrator.unregister(namespace text, serial anycompatible)
RETURNS void LANGUAGE c AS 'MODULE_PATHNAME', 'migrator_unregister';
COMMENT ON FUNCTION migrator.unregister IS 'remove a pending migration';

CREATE FUNCTION migrator.unregister_repeatable(namespace text, name text)
RETURNS void LANGUAGE c AS 'MODULE_PATHNAME', 'migrator_unregister_repeatable';
COMMENT ON FUNCTION migrator.unregister_repeatable IS
	'remove a repeatable migration, leaving what it created';

CREATE FUNCTION migrator.sync(
	namespace text, definitions jsonb, on_divergence text DEFAULT 'error',
	dry_run boolean DEFAULT false)
RETURNS TABLE (action text, namespace text, serial text, name text)
LANGUAGE c AS 'MODULE_PATHNAME', 'migrator_sync';
COMMENT ON FUNCTION migrator.sync IS
	'declare the complete set of a namespace''s migrations; returns a row for each change';


--
-- Run
--

CREATE FUNCTION migrator.migrate_to_latest(
	namespace text DEFAULT NULL, tags text[] DEFAULT NULL, skip_tags text[] DEFAULT NULL)
RETURNS integer LANGUAGE c AS 'MODULE_PATHNAME', 'migrator_migrate_to_latest';
COMMENT ON FUNCTION migrator.migrate_to_latest IS
	'apply all that is pending, in the calling transaction; returns how many ran';

CREATE FUNCTION migrator.migrate_to(namespace text, serial anycompatible)
RETURNS integer LANGUAGE c AS 'MODULE_PATHNAME', 'migrator_migrate_to';
COMMENT ON FUNCTION migrator.migrate_to IS
	'go forward to a migration, with its dependencies, or back to it if it is applied';

CREATE FUNCTION migrator.apply_one(namespace text, serial anycompatible)
RETURNS integer LANGUAGE c AS 'MODULE_PATHNAME', 'migrator_apply_one';
COMMENT ON FUNCTION migrator.apply_one IS 'apply one migration whose dependencies are applied';

CREATE FUNCTION migrator.rollback(steps integer DEFAULT 1)
RETURNS integer LANGUAGE c AS 'MODULE_PATHNAME', 'migrator_rollback';
COMMENT ON FUNCTION migrator.rollback IS 'undo the latest applied migrations, in any namespace';

CREATE FUNCTION migrator.rollback_to(namespace text, serial anycompatible)
RETURNS integer LANGUAGE c AS 'MODULE_PATHNAME', 'migrator_rollback_to';
COMMENT ON FUNCTION migrator.rollback_to IS
	'undo all that was applied after a migration, in any namespace';

CREATE FUNCTION migrator.rollback_all()
RETURNS integer LANGUAGE c AS 'MODULE_PATHNAME', 'migrator_rollback_all';
COMMENT ON FUNCTION migrator.rollback_all IS 'undo every migration, the repeatable ones first';

CREATE PROCEDURE migrator.deploy(
	namespace text DEFAULT NULL, target anycompatible DEFAULT NULL::text,
	commit_each text DEFAULT 'migration', tags text[] DEFAULT NULL,
	skip_tags text[] DEFAULT NULL, INOUT run_id bigint DEFAULT NULL)
LANGUAGE c AS 'MODULE_PATHNAME', 'migrator_deploy';
COMMENT ON PROCEDURE migrator.deploy IS
	'apply all that is pending, committing each migration or each namespace';

CREATE PROCEDURE migrator.revert(
	steps integer DEFAULT NULL, namespace text DEFAULT NULL,
	target anycompatible DEFAULT NULL::text, INOUT run_id bigint DEFAULT NULL,
	everything boolean DEFAULT false)
LANGUAGE c AS 'MODULE_PATHNAME', 'migrator_revert';
COMMENT ON PROCEDURE migrator.revert IS
	'undo a number of migrations, all after a target, or everything, committing each';


--
-- Ask
--

CREATE FUNCTION migrator.current_serial(namespace text)
RETURNS text LANGUAGE c AS 'MODULE_PATHNAME', 'migrator_current_serial';
COMMENT ON FUNCTION migrator.current_serial IS 'a namespace''s highest applied serial, or 0';

CREATE FUNCTION migrator.is_applied(namespace text, serial anycompatible)
RETURNS boolean LANGUAGE c AS 'MODULE_PATHNAME', 'migrator_is_applied';
COMMENT ON FUNCTION migrator.is_applied IS 'whether a migration is in the history';

CREATE FUNCTION migrator.plan(
	namespace text DEFAULT NULL, target anycompatible DEFAULT NULL::text,
	undo integer DEFAULT NULL)
RETURNS TABLE ("position" integer, direction text, namespace text, serial text, name text,
	kind text, sort_key text)
LANGUAGE c AS 'MODULE_PATHNAME', 'migrator_plan';
COMMENT ON FUNCTION migrator.plan IS
	'the steps that migrate_to_latest would take; with a target, migrate_to; with undo, rollback';

CREATE FUNCTION migrator.validate_dependencies()
RETURNS boolean LANGUAGE c AS 'MODULE_PATHNAME', 'migrator_validate_dependencies';
COMMENT ON FUNCTION migrator.validate_dependencies IS
	'true, or an error that shows a missing dependency or a cycle';

CREATE FUNCTION migrator.verify(namespace text, names text[])
RETURNS integer LANGUAGE c AS 'MODULE_PATHNAME', 'migrator_verify';
COMMENT ON FUNCTION migrator.verify IS
	'check that the history is a prefix of a list of names; returns how many are still to apply';

CREATE FUNCTION migrator.graph(format text DEFAULT 'mermaid')
RETURNS text LANGUAGE c AS 'MODULE_PATHNAME', 'migrator_graph';
COMMENT ON FUNCTION migrator.graph IS 'the dependency graph, as mermaid or dot';

CREATE FUNCTION migrator.last_run_id()
RETURNS bigint LANGUAGE c STABLE AS 'MODULE_PATHNAME', 'migrator_last_run_id';
COMMENT ON FUNCTION migrator.last_run_id IS
	'the run_id of this connection''s latest run, or NULL if that did nothing';

CREATE FUNCTION migrator.read_progress()
RETURNS TABLE (pid integer, state text, direction text, schema text, namespace text,
	serial text, name text, "position" integer, migrations integer,
	statement_number integer, statements integer, line integer, statement text,
	started_at timestamptz, sort_key text)
LANGUAGE c AS 'MODULE_PATHNAME', 'migrator_read_progress';
COMMENT ON FUNCTION migrator.read_progress IS 'internal: the rows of the view "progress"';


--
-- Mend
--

CREATE FUNCTION migrator.baseline(
	namespace text, serial anycompatible DEFAULT NULL::text, names text[] DEFAULT NULL,
	schema text DEFAULT NULL)
RETURNS integer LANGUAGE c AS 'MODULE_PATHNAME', 'migrator_baseline';
COMMENT ON FUNCTION migrator.baseline IS
	'record a namespace''s first migrations as applied, to the database or a tenant, without running them';

CREATE FUNCTION migrator.repair(namespace text, serial anycompatible, up text)
RETURNS void LANGUAGE c AS 'MODULE_PATHNAME', 'migrator_repair';
COMMENT ON FUNCTION migrator.repair IS 'accept an edit to an applied migration; runs nothing';

CREATE FUNCTION migrator.forget(namespace text)
RETURNS integer LANGUAGE c AS 'MODULE_PATHNAME', 'migrator_forget';
COMMENT ON FUNCTION migrator.forget IS 'drop a namespace''s history; runs nothing';

CREATE FUNCTION migrator.abandon(namespace text, serial anycompatible, schema text DEFAULT NULL)
RETURNS void LANGUAGE c AS 'MODULE_PATHNAME', 'migrator_abandon';
COMMENT ON FUNCTION migrator.abandon IS
	'forget how far a partial migration came, so that it starts afresh; runs nothing';

CREATE FUNCTION migrator.approve(namespace text)
RETURNS integer LANGUAGE c AS 'MODULE_PATHNAME', 'migrator_approve';
COMMENT ON FUNCTION migrator.approve IS
	'consent to run, with your rights, the SQL that others have registered in a namespace';

CREATE FUNCTION migrator.set_forward_only(enabled boolean)
RETURNS void LANGUAGE c AS 'MODULE_PATHNAME', 'migrator_set_forward_only';
COMMENT ON FUNCTION migrator.set_forward_only IS 'refuse every undo in this database, or allow it again';


--
-- Schema per tenant
--

CREATE FUNCTION migrator.create_template(namespace text)
RETURNS void LANGUAGE c AS 'MODULE_PATHNAME', 'migrator_create_template';
COMMENT ON FUNCTION migrator.create_template IS
	'mark a namespace as one that is applied to tenant schemas, never to the database itself';

CREATE FUNCTION migrator.migrate_tenant(namespace text, schema text)
RETURNS integer LANGUAGE c AS 'MODULE_PATHNAME', 'migrator_migrate_tenant';
COMMENT ON FUNCTION migrator.migrate_tenant IS
	'create a tenant''s schema if need be and bring it up to date, in the calling transaction';

CREATE FUNCTION migrator.rollback_tenant(namespace text, schema text, steps integer DEFAULT 1)
RETURNS integer LANGUAGE c AS 'MODULE_PATHNAME', 'migrator_rollback_tenant';
COMMENT ON FUNCTION migrator.rollback_tenant IS 'undo a tenant''s latest migrations';

CREATE FUNCTION migrator.forget_tenant(namespace text, schema text)
RETURNS integer LANGUAGE c AS 'MODULE_PATHNAME', 'migrator_forget_tenant';
COMMENT ON FUNCTION migrator.forget_tenant IS 'drop a tenant and its history, leaving its schema';

CREATE PROCEDURE migrator.deploy_tenants(
	namespace text, schemas text[] DEFAULT NULL, on_error text DEFAULT 'stop',
	INOUT run_id bigint DEFAULT NULL, INOUT failed integer DEFAULT NULL)
LANGUAGE c AS 'MODULE_PATHNAME', 'migrator_deploy_tenants';
COMMENT ON PROCEDURE migrator.deploy_tenants IS
	'bring a template''s tenants up to date, committing each migration';


--
-- Folders, and other tools' histories
--

CREATE FUNCTION migrator.load(
	namespace text, paths text[], contents bytea[], format text DEFAULT 'auto',
	placeholders jsonb DEFAULT '{}', ignore text[] DEFAULT '{}',
	on_divergence text DEFAULT 'error', dry_run boolean DEFAULT false,
	encoding text DEFAULT NULL)
RETURNS TABLE (action text, namespace text, serial text, name text)
LANGUAGE c AS 'MODULE_PATHNAME', 'migrator_load';
COMMENT ON FUNCTION migrator.load IS
	'declare a folder''s files as a namespace''s complete set; returns a row for each change';

CREATE FUNCTION migrator.load_directory(
	namespace text, path text, format text DEFAULT 'auto',
	placeholders jsonb DEFAULT '{}', ignore text[] DEFAULT '{}',
	on_divergence text DEFAULT 'error', dry_run boolean DEFAULT false,
	encoding text DEFAULT NULL)
RETURNS TABLE (action text, namespace text, serial text, name text)
LANGUAGE c AS 'MODULE_PATHNAME', 'migrator_load_directory';
COMMENT ON FUNCTION migrator.load_directory IS
	'load a folder from the server''s disk; needs pg_read_server_files';

CREATE FUNCTION migrator.load_packed(
	namespace text, paths text[], contents bytea, sizes integer[], format text,
	placeholders jsonb, ignore text[], on_divergence text, dry_run boolean, encoding text,
	lock_if_pending boolean)
RETURNS TABLE (action text, namespace text, serial text, name text, sort_key text,
	checksum bytea)
LANGUAGE c AS 'MODULE_PATHNAME', 'migrator_load_packed';
COMMENT ON FUNCTION migrator.load_packed IS
	'internal: load for the command line, which also lists what is pending';

CREATE FUNCTION migrator.new_files(
	name text, paths text[], contents bytea[], format text DEFAULT 'auto',
	placeholders jsonb DEFAULT '{}', ignore text[] DEFAULT '{}', encoding text DEFAULT NULL)
RETURNS TABLE (path text, contents text, replaces boolean)
LANGUAGE c AS 'MODULE_PATHNAME', 'migrator_new_files';
COMMENT ON FUNCTION migrator.new_files IS
	'the files to write for a folder''s next migration, in its own format';

CREATE FUNCTION migrator.adopt(
	namespace text, tool text DEFAULT 'auto', history_table text DEFAULT NULL,
	check_checksums boolean DEFAULT true, allow_missing boolean DEFAULT false,
	paths text[] DEFAULT NULL, contents bytea[] DEFAULT NULL)
RETURNS integer LANGUAGE c AS 'MODULE_PATHNAME', 'migrator_adopt';
COMMENT ON FUNCTION migrator.adopt IS
	'record as applied what another tool''s history table says is; returns how many';

CREATE FUNCTION migrator.foreign_history()
RETURNS TABLE (tool text, history_table text)
LANGUAGE c AS 'MODULE_PATHNAME', 'migrator_foreign_history';
COMMENT ON FUNCTION migrator.foreign_history IS
	'other tools'' history tables that are in their usual place and not empty';


--
-- Inspect
--

CREATE TABLE migrator.expected_object (
	parent text COLLATE "C" NOT NULL,
	kind text COLLATE "C" NOT NULL,
	identity text COLLATE "C" NOT NULL,
	definition text NOT NULL
);
CREATE INDEX expected_object_parent_idx ON migrator.expected_object (parent);
COMMENT ON TABLE migrator.expected_object IS
	'internal: the schema as migrations left it, while it is watched';

CREATE TABLE migrator.outside_change (
	LIKE migrator.expected_object,
	changed_by text,
	changed_at timestamptz NOT NULL
);
ALTER TABLE migrator.outside_change ALTER definition DROP NOT NULL;
CREATE INDEX outside_change_parent_idx ON migrator.outside_change (parent);
COMMENT ON TABLE migrator.outside_change IS
	'internal: what has been done to the schema outside migrations, while it is watched';

CREATE TABLE migrator.unsettled_run (
	pid text COLLATE "C" NOT NULL
);
CREATE INDEX unsettled_run_pid_idx ON migrator.unsettled_run (pid);
COMMENT ON TABLE migrator.unsettled_run IS
	'internal: runs whose changes are not yet in expected_object';

CREATE FUNCTION migrator.rehearse(
	namespace text DEFAULT NULL, target anycompatible DEFAULT NULL::text)
RETURNS TABLE (namespace text, serial text, line integer, statement text, duration interval,
	rows bigint, locks text[], blocks text, rewritten text[], scanned text[], error text,
	note text, name text, file text, sort_key text, sqlstate text, migration_blocks text)
LANGUAGE c AS 'MODULE_PATHNAME', 'migrator_rehearse';
COMMENT ON FUNCTION migrator.rehearse IS
	'run the plan, with real locks, and roll it back; returns what each statement did';

CREATE FUNCTION migrator.lint(namespace text DEFAULT NULL)
RETURNS TABLE (namespace text, serial text, line integer, rule text, severity text,
	message text, hint text, name text, file text, sort_key text, schema text)
LANGUAGE c AS 'MODULE_PATHNAME', 'migrator_lint';
COMMENT ON FUNCTION migrator.lint IS
	'find the pending statements that would block or break a table in use; runs nothing';

CREATE FUNCTION migrator.test_down(namespace text DEFAULT NULL)
RETURNS TABLE (namespace text, serial text, ok boolean, detail text, name text, file text,
	sort_key text)
LANGUAGE c AS 'MODULE_PATHNAME', 'migrator_test_down';
COMMENT ON FUNCTION migrator.test_down IS
	'run each pending migration up, down and up again, with real locks, and roll it all back';

CREATE FUNCTION migrator.schema_state()
RETURNS TABLE (kind text, identity text, definition text)
LANGUAGE c AS 'MODULE_PATHNAME', 'migrator_schema_state';
COMMENT ON FUNCTION migrator.schema_state IS 'every user object and its definition';

CREATE FUNCTION migrator.watch(mode text)
RETURNS void LANGUAGE c AS 'MODULE_PATHNAME', 'migrator_watch';
COMMENT ON FUNCTION migrator.watch IS
	'log or refuse DDL from outside migrations, or with off stop watching';

CREATE FUNCTION migrator.drift()
RETURNS TABLE (kind text, identity text, change text, expected text, actual text,
	changed_by text, changed_at timestamptz)
LANGUAGE c AS 'MODULE_PATHNAME', 'migrator_drift';
COMMENT ON FUNCTION migrator.drift IS 'what differs from the schema that migrations left';

CREATE FUNCTION migrator.accept_drift()
RETURNS integer LANGUAGE c AS 'MODULE_PATHNAME', 'migrator_accept_drift';
COMMENT ON FUNCTION migrator.accept_drift IS
	'take the schema as it is for the expected one; returns how many differences there were';

CREATE FUNCTION migrator.watch_ddl()
RETURNS event_trigger LANGUAGE c AS 'MODULE_PATHNAME', 'migrator_watch_ddl';
COMMENT ON FUNCTION migrator.watch_ddl IS 'internal: the event trigger that watch() creates';


--
-- Views
--

CREATE VIEW migrator.status AS
SELECT d.namespace,
	CASE WHEN d.kind = 'versioned' THEN d.key END AS serial,
	d.name,
	d.kind,
	CASE
		WHEN t.namespace IS NOT NULL THEN 'template'
		WHEN p.key IS NOT NULL THEN 'partial'
		WHEN h.key IS NULL THEN 'pending'
		WHEN d.kind = 'repeatable' AND h.checksum <> d.checksum THEN 'pending'
		WHEN h.outcome = 'skipped' THEN 'skipped'
		ELSE 'applied'
	END AS state,
	d.down IS NOT NULL OR h.outcome IS NOT DISTINCT FROM 'skipped' AS reversible,
	h.applied_at,
	d.sort_key,
	d.depends_on,
	d.tags,
	p.statements_done,
	d.up_file AS file
FROM migrator.definition d
LEFT JOIN migrator.template t ON t.namespace = d.namespace
LEFT JOIN migrator.history h
	ON (h.tenant, h.namespace, h.kind, h.key) = ('', d.namespace, d.kind, d.key)
LEFT JOIN migrator.partial p
	ON (p.tenant, p.namespace, p.kind, p.key) = ('', d.namespace, d.kind, d.key)
ORDER BY d.namespace, d.kind DESC, d.sort_key;
COMMENT ON VIEW migrator.status IS 'every migration and its state';

CREATE VIEW migrator.applied AS
SELECT h.application_order, h.namespace, h.key AS serial, d.name, h.applied_at, h.applied_by,
	h.duration, pg_catalog.encode(d.checksum, 'hex') AS checksum, d.sort_key, h.outcome,
	h.run_id, d.up, d.down
FROM migrator.history h
JOIN migrator.definition d USING (namespace, kind, key)
WHERE h.tenant = '' AND h.kind = 'versioned'
ORDER BY h.application_order;
COMMENT ON VIEW migrator.applied IS 'the versioned migrations that are applied, oldest first';

CREATE VIEW migrator.pending AS
SELECT "position", namespace, serial, name, kind, sort_key COLLATE "C" AS sort_key
FROM migrator.plan();
COMMENT ON VIEW migrator.pending IS 'what migrate_to_latest() would run, in order';

CREATE VIEW migrator.log AS
SELECT run_id, "position", action, namespace, serial, name, role, logged_at, duration,
	sqlstate, detail, tenant AS schema, pg_catalog.encode(checksum, 'hex') AS checksum,
	sort_key, pid
FROM migrator.journal
ORDER BY run_id, "position";
COMMENT ON VIEW migrator.log IS 'every change to the history, and every failed deploy';

CREATE VIEW migrator.last_run AS
SELECT * FROM migrator.log
WHERE run_id = migrator.last_run_id() AND pid = pg_catalog.pg_backend_pid();
COMMENT ON VIEW migrator.last_run IS 'the log rows of this connection''s latest run';

CREATE VIEW migrator.progress AS
SELECT pid, state, direction, schema, namespace, serial, name, "position", migrations,
	statement_number, statements, line, statement, started_at, sort_key COLLATE "C" AS sort_key
FROM migrator.read_progress();
COMMENT ON VIEW migrator.progress IS 'the migrations that are running now in this database';

CREATE VIEW migrator.tenants AS
SELECT t.namespace, t.schema, coalesce(s.serials[1], '0') AS current_serial, s.pending,
	t.last_error, t.failed_at, s.sort_key,
	EXISTS (SELECT FROM migrator.partial p
			WHERE (p.namespace, p.tenant) = (t.namespace, t.schema)) AS partial
FROM migrator.tenant t
CROSS JOIN LATERAL (
	SELECT pg_catalog.array_agg(d.key ORDER BY d.sort_key DESC)
			FILTER (WHERE h.kind = 'versioned') AS serials,
		pg_catalog.max(d.sort_key) FILTER (WHERE h.kind = 'versioned') AS sort_key,
		pg_catalog.count(*) FILTER (
			WHERE h.key IS NULL OR (d.kind = 'repeatable' AND h.checksum <> d.checksum)
		)::integer AS pending
	FROM migrator.definition d
	LEFT JOIN migrator.history h
		ON (h.tenant, h.namespace, h.kind, h.key) = (t.schema, t.namespace, d.kind, d.key)
	WHERE d.namespace = t.namespace) s
ORDER BY t.namespace, t.schema;
COMMENT ON VIEW migrator.tenants IS 'each tenant, how far it has come, and its latest failure';


--
-- Access
--

CREATE FUNCTION migrator.apply_access(grantee regrole, level text)
RETURNS void LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
DECLARE
	for_readers CONSTANT name[] := '{current_serial, is_applied, plan, validate_dependencies,
		verify, graph, last_run_id, read_progress, lint, schema_state, drift}';
	for_owner CONSTANT name[] := '{grant_access, revoke_access, set_forward_only, watch, accept_drift}';
	for_nobody CONSTANT name[] := '{apply_access, apply_stored_access, refuse_write, watch_ddl}';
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
COMMENT ON FUNCTION migrator.apply_access IS
	'internal: make a role''s privileges those of a level, or none';

-- What an extension's script grants counts as the extension's own, which pg_dump leaves out.
-- A role that has lost the schema has been dropped, and perhaps made anew, since its grant.
CREATE FUNCTION migrator.apply_stored_access()
RETURNS void LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
DECLARE
	granted record;
BEGIN
	PERFORM migrator.apply_access('pg_database_owner', 'owner');
	FOR granted IN
		SELECT DISTINCT r.oid, a.level
		FROM migrator.access a, pg_roles r, pg_namespace n, aclexplode(n.nspacl) acl
		WHERE r.rolname::text = a.role AND n.nspname = 'migrator' AND acl.grantee = r.oid
	LOOP
		PERFORM migrator.apply_access(granted.oid, granted.level);
		UPDATE pg_init_privs p
		SET initprivs = ARRAY(
			SELECT item FROM unnest(p.initprivs) item
			WHERE NOT EXISTS (SELECT FROM aclexplode(ARRAY[item]) WHERE grantee = granted.oid))
		WHERE (pg_identify_object_as_address(classoid, objoid, 0)).object_names[1] = 'migrator';
	END LOOP;
END
$$;
COMMENT ON FUNCTION migrator.apply_stored_access IS
	'internal: ends every install and update script, to give access to its new objects';

CREATE FUNCTION migrator.revoke_access(role text)
RETURNS void LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
DECLARE
	grantee regrole := (SELECT oid FROM pg_roles WHERE rolname::text = revoke_access.role);
BEGIN
	-- Two changes of one ACL at once would fail with "tuple concurrently updated".
	LOCK migrator.access IN EXCLUSIVE MODE;
	DELETE FROM migrator.access a WHERE a.role = revoke_access.role;
	IF grantee IS NULL AND NOT FOUND THEN
		RAISE undefined_object USING
			MESSAGE = format('role "%s" does not exist', revoke_access.role),
			HINT = 'Give the role''s name as pg_roles shows it.';
	END IF;
	IF revoke_access.role NOT IN ('pg_database_owner', current_user) AND grantee IS NOT NULL THEN
		PERFORM migrator.apply_access(grantee, NULL);
	END IF;
END
$$;
COMMENT ON FUNCTION migrator.revoke_access IS 'take back what grant_access gave a role';

CREATE FUNCTION migrator.grant_access(role text, level text)
RETURNS void LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
BEGIN
	IF level IS NULL OR level NOT IN ('read', 'migrate') THEN
		RAISE invalid_parameter_value USING
			MESSAGE = format('invalid value for level: "%s"', level),
			HINT = 'Use one of: read, migrate.';
	END IF;
	PERFORM migrator.revoke_access(grant_access.role);
	IF grant_access.role NOT IN ('pg_database_owner', current_user) THEN
		PERFORM migrator.apply_access(quote_ident(grant_access.role)::regrole, level);
		INSERT INTO migrator.access VALUES (grant_access.role, grant_access.level);
	END IF;
END
$$;
COMMENT ON FUNCTION migrator.grant_access IS 'let a role read the history, or also migrate';

-- pg_write_all_data, or a stray GRANT, must not let a role forge who vouches for a script.
CREATE FUNCTION migrator.refuse_write()
RETURNS trigger LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
BEGIN
	IF NOT pg_has_role((SELECT relowner FROM pg_class WHERE oid = TG_RELID), 'USAGE') THEN
		RAISE insufficient_privilege USING
			MESSAGE = format('table migrator.%I cannot be changed directly', TG_TABLE_NAME),
			HINT = 'Use the functions in schema "migrator".';
	END IF;
	RETURN NULL;
END
$$;
COMMENT ON FUNCTION migrator.refuse_write IS 'internal: keeps direct writes out of the tables';

DO $$
DECLARE
	member record;
	grantee regrole;
BEGIN
	FOR member IN
		SELECT oid::regclass AS name, relkind FROM pg_catalog.pg_class
		WHERE relnamespace = 'migrator'::regnamespace AND relkind IN ('r', 'S') ORDER BY oid
	LOOP
		PERFORM pg_catalog.pg_extension_config_dump(member.name, '');
		IF member.relkind = 'r' THEN
			EXECUTE pg_catalog.format('CREATE TRIGGER refuse_write
				BEFORE INSERT OR UPDATE OR DELETE OR TRUNCATE ON %s
				EXECUTE FUNCTION migrator.refuse_write()', member.name);
		END IF;
	END LOOP;

	-- Take back whatever ALTER DEFAULT PRIVILEGES has just handed out.
	FOR grantee IN
		SELECT DISTINCT a.grantee
		FROM pg_catalog.pg_default_acl d, pg_catalog.aclexplode(d.defaclacl) a
		WHERE a.grantee NOT IN (0, d.defaclrole)
			AND pg_catalog.pg_get_userbyid(d.defaclrole) = current_user
	LOOP
		PERFORM migrator.apply_access(grantee, NULL);
	END LOOP;
END
$$;

REVOKE ALL ON SCHEMA migrator FROM PUBLIC;
REVOKE ALL ON ALL TABLES IN SCHEMA migrator FROM PUBLIC;
REVOKE ALL ON ALL SEQUENCES IN SCHEMA migrator FROM PUBLIC;
REVOKE ALL ON ALL ROUTINES IN SCHEMA migrator FROM PUBLIC;
SELECT migrator.apply_stored_access();
