-- Statements that each migration uses. The variable migrator_this describes it.
SELECT pg_catalog.current_setting('role') AS migrator_role,
	pg_catalog.current_setting('search_path') AS migrator_search_path,
$sql$
	SELECT due AS migrator_due, due AND h.statements_done IS NULL AS migrator_fresh,
		CASE WHEN due THEN coalesce(h.statements_done, 0) ELSE 2147483647 END AS migrator_done,
		CASE WHEN h.statements_done > 0 THEN h.checksum ELSE '' END AS migrator_checksum,
		coalesce(h.found, '{}') AS migrator_found, false AS migrator_skipped,
		pg_catalog.set_config('search_path', :'migrator_search_path', false) AS migrator_unused,
		pg_catalog.set_config('lock_timeout', :'migrator_lock_timeout', false) AS migrator_unused
	FROM pg_catalog.jsonb_to_record(:'migrator_this')
		m (namespace text, is_repeatable boolean, key text, checksum text, always boolean)
	LEFT JOIN :migrator_history h USING (namespace, is_repeatable, key),
	LATERAL (SELECT h.key IS NULL OR h.statements_done IS NOT NULL OR m.always
		OR (m.is_repeatable AND h.checksum <> m.checksum)) d (due)
$sql$ AS migrator_look_up,
$sql$
	INSERT INTO :migrator_history AS h (namespace, is_repeatable, key, name, checksum, statements_done, found, skipped, position)
	SELECT namespace, is_repeatable, key, name, CASE WHEN :migrator_done IS NULL THEN checksum ELSE :'migrator_checksum' END,
		:migrator_done, :'migrator_found', :'migrator_skipped', (SELECT coalesce(pg_catalog.max(position), 0) + 1 FROM :migrator_history)
	FROM pg_catalog.jsonb_populate_record(NULL:: :migrator_history, :'migrator_this')
	ON CONFLICT (namespace, is_repeatable, key) DO UPDATE
	SET (name, checksum, statements_done, found, skipped, position, applied_at, applied_by) = (excluded.name, excluded.checksum,
		excluded.statements_done, excluded.found, excluded.skipped, excluded.position, DEFAULT, DEFAULT)
$sql$ AS migrator_record,
$sql$
	SET CONSTRAINTS ALL IMMEDIATE; SET LOCAL SESSION AUTHORIZATION DEFAULT; SET LOCAL role = :'migrator_role';
	:migrator_record
$sql$ AS migrator_checkpoint,
$sql$
	SET CONSTRAINTS ALL IMMEDIATE; RESET SESSION AUTHORIZATION; RESET ALL; SET role = :'migrator_role';
	SET client_encoding = 'UTF8'; SET standard_conforming_strings = on; CLOSE ALL; DEALLOCATE ALL; DISCARD TEMP;
	:migrator_record
$sql$ AS migrator_finish,
$sql$
	SELECT pg_catalog.format('DO %L', pg_catalog.format('BEGIN RAISE USING errcode = %L, message = %L, hint = %L; END', code, message, hint))
$sql$ AS migrator_refuse,
$sql$
	(SELECT * FROM pg_catalog.jsonb_to_recordset(:'migrator_migrations') m (namespace text, is_repeatable boolean, key text, name text,
		checksum text, position integer, planned boolean, baseline boolean, spellings text[], checkpoints jsonb))
$sql$ AS migrator_known \gset

:migrator_refuse FROM (VALUES ('25001', 'this script cannot run inside a transaction', 'Run it without --single-transaction.'))
	r (code, message, hint) WHERE pg_catalog.now() <> pg_catalog.statement_timestamp() \gexec

-- One run at a time. A run that waited with a snapshot would deadlock with the other's concurrent index build.
DO $sql$
BEGIN
	WHILE NOT pg_catalog.pg_try_advisory_lock(1835624306, 1635020658) LOOP
		PERFORM pg_catalog.pg_sleep(0.1);
		COMMIT;
	END LOOP;
END
$sql$;

SELECT EXISTS (SELECT FROM pg_catalog.pg_extension WHERE extname = 'migrator') AS migrator_go \gset
\if :migrator_go
:migrator_refuse FROM (VALUES ('MG014', 'the extension keeps the history of this database', 'Use "migrator up".'))
	r (code, message, hint) WHERE EXISTS (SELECT FROM migrator.applied) \gexec
\endif

BEGIN;
SELECT pg_catalog.format('CREATE SCHEMA %I', :'migrator_schema')
WHERE NOT EXISTS (SELECT FROM pg_catalog.pg_namespace WHERE nspname = :'migrator_schema') \gexec
SELECT pg_catalog.to_regclass(:'migrator_history') IS NULL AS migrator_go \gset
\if :migrator_go
CREATE TABLE :migrator_history (
	namespace text,
	is_repeatable boolean,
	key text,
	name text NOT NULL,
	checksum text NOT NULL,
	position bigint NOT NULL,
	skipped boolean NOT NULL DEFAULT false,
	statements_done integer,
	found text[] NOT NULL DEFAULT '{}',
	applied_at timestamptz NOT NULL DEFAULT pg_catalog.clock_timestamp(),
	applied_by text NOT NULL DEFAULT session_user,
	PRIMARY KEY (namespace, is_repeatable, key)
);
\endif

-- A database that has no history here yet may have one elsewhere.
SELECT NOT EXISTS (SELECT FROM :migrator_history WHERE namespace = :'migrator_start_namespace') AS migrator_fresh \gset
SELECT :'migrator_fresh' AND :'migrator_start' = 'adopt' AND pg_catalog.to_regclass(:'migrator_foreign_table') IS NOT NULL AS migrator_go \gset
\if :migrator_go
SELECT $sql$
	WITH theirs AS (
		SELECT *, CASE :'migrator_matching'
			WHEN 'number' THEN ARRAY[pg_catalog.regexp_replace(pg_catalog.regexp_replace(key, '(^|[.])0+([0-9])', '\1\2', 'g'), '([.]0)+$', '')]
			WHEN 'file' THEN ARRAY[pg_catalog.regexp_replace(key, '[.]sql$', '', 'i')]
			WHEN 'time' THEN ARRAY[key, pg_catalog.to_char(pg_catalog.to_timestamp(key::bigint / 1000) AT TIME ZONE 'UTC', 'YYYYMMDDHH24MISS')]
			ELSE ARRAY[key] END AS spellings
		FROM (:migrator_foreign_query) f WHERE kind <> 'r' OR failed),
	ours AS (SELECT * FROM :migrator_known m WHERE namespace = :'migrator_start_namespace' AND NOT is_repeatable)
$sql$ AS migrator_both \gset
:migrator_both :migrator_refuse FROM (
	SELECT '55000', pg_catalog.format('%s has left migration "%s" unfinished', :'migrator_tool', key), 'Mend that with the other tool first.'
	FROM theirs WHERE failed
	UNION ALL
	SELECT 'MG007', pg_catalog.format('%s has applied "%s", which is not among the migrations', :'migrator_tool', key),
		'Make the script from the folder that the database was migrated with, or start from --baseline.'
	FROM theirs t WHERE kind <> 'b' AND NOT EXISTS (SELECT FROM ours o WHERE o.spellings && t.spellings)
) r (code, message, hint) LIMIT 1 \gexec
:migrator_both INSERT INTO :migrator_history (namespace, is_repeatable, key, name, checksum, position, applied_at)
SELECT o.namespace, false, o.key, o.name, o.checksum,
	(SELECT coalesce(pg_catalog.max(position), 0) FROM :migrator_history) + pg_catalog.row_number() OVER (ORDER BY t.rank, o.position),
	coalesce(t.at, pg_catalog.now())
FROM ours o, LATERAL (
	SELECT * FROM theirs t WHERE CASE WHEN kind = 'v' THEN o.spellings && t.spellings
		ELSE pg_catalog.string_to_array(o.spellings[1], '.')::numeric[] <= pg_catalog.string_to_array(t.spellings[1], '.')::numeric[] END
	ORDER BY rank LIMIT 1) t;
\endif

-- A baseline is for a database that has tables. An empty one gets every migration.
INSERT INTO :migrator_history (namespace, is_repeatable, key, name, checksum, position)
SELECT namespace, false, key, name, checksum, (SELECT coalesce(pg_catalog.max(position), 0) FROM :migrator_history) + position + 1
FROM :migrator_known m
WHERE baseline AND :'migrator_fresh' AND EXISTS (
	SELECT FROM pg_catalog.pg_class c
	WHERE relkind IN ('r', 'p') AND relpersistence <> 't' AND c.oid >= 16384 AND c.oid <> pg_catalog.to_regclass(:'migrator_history')
		AND pg_catalog.pg_has_role(relowner, 'USAGE')
		AND NOT EXISTS (SELECT FROM pg_catalog.pg_depend
			WHERE (classid, objid, deptype) = ('pg_catalog.pg_class'::pg_catalog.regclass, c.oid, 'e')));

SELECT pg_catalog.format('DO %L', pg_catalog.format(
	'BEGIN IF EXISTS (SELECT FROM %s) THEN RAISE USING errcode = %L, message = %L, hint = %L; END IF; END', pg_catalog.to_regclass(name), 'MG014',
	pg_catalog.format('this database has been migrated by another tool, whose history is in table %s', name),
	'Make the script with --adopt TOOL. If that table has nothing to do with these migrations, use --no-adopt.'))
FROM pg_catalog.jsonb_array_elements_text(:'migrator_foreign_tables') name
WHERE :'migrator_start' = 'empty' AND pg_catalog.to_regclass(name) IS NOT NULL AND NOT EXISTS (SELECT FROM :migrator_history) \gexec

-- The history must agree with the migrations before any of them runs. The faults are ranked as the extension ranks them.
-- The table has no sort keys, so a migration is beyond the script's end by the value of its serial, or else by its bytes.
WITH m AS :migrator_known,
last AS (SELECT DISTINCT ON (namespace) namespace, key AS last_key FROM m WHERE NOT is_repeatable ORDER BY namespace, position DESC),
pair AS (
	SELECT namespace || ':' || key AS label, namespace, m.position, m.planned, m.name, h.name AS recorded_name, h.statements_done,
		h.checksum <> CASE WHEN h.statements_done IS NULL THEN m.checksum ELSE coalesce(m.checkpoints ->> h.statements_done::text, '') END AS differs,
		is_repeatable, h.name IS NOT NULL AND h.statements_done IS NULL AND NOT is_repeatable AS is_applied,
		CASE WHEN key || '.' || last_key ~ '^[0-9]+([.][0-9]+)+$'
			THEN pg_catalog.string_to_array(key, '.')::numeric[] > pg_catalog.string_to_array(last_key, '.')::numeric[]
			ELSE coalesce(key COLLATE "C" > last_key, true) END AS is_beyond_end
	FROM m FULL JOIN (SELECT * FROM :migrator_history WHERE namespace IN (SELECT namespace FROM m)) h USING (namespace, is_repeatable, key)
		LEFT JOIN last USING (namespace))
:migrator_refuse FROM (
	SELECT 1, 'MG012', pg_catalog.format('the database has migration %s, which this script lacks', label), 'Make the script again, from the latest migrations.'
	FROM pair WHERE is_applied AND name IS NULL AND is_beyond_end
	UNION ALL
	SELECT 2, 'MG013', pg_catalog.format('migration %s is "%s" in the database, and %s here', label, recorded_name, coalesce('"' || name || '"', 'missing')),
		'Restore it. If two branches took one number, give the newer migration another.'
	FROM pair WHERE is_applied AND name IS DISTINCT FROM recorded_name
	UNION ALL
	SELECT 3, 'MG006', pg_catalog.format('migration %s has been edited since it ran', label), 'Restore it, and put the change in a new migration.'
	FROM pair WHERE differs AND (statements_done > 0 OR is_applied) AND name IS NOT NULL
	UNION ALL
	SELECT 4, '55000', pg_catalog.format('migration %s has committed in part, and this script lacks it', label), 'Restore it, and let it finish.'
	FROM pair WHERE statements_done IS NOT NULL AND name IS NULL
	UNION ALL
	SELECT 5, 'MG011', pg_catalog.format('migration %s is pending, but a later one is applied', label),
		'Give it a higher serial, or make the script with --out-of-order.'
	FROM pair p WHERE NOT :'migrator_out_of_order' AND planned AND recorded_name IS NULL AND NOT is_repeatable AND position < (
		SELECT pg_catalog.max(position) FROM pair WHERE namespace = p.namespace AND recorded_name IS NOT NULL AND NOT is_repeatable)
) r (rank, code, message, hint) ORDER BY rank LIMIT 1 \gexec
COMMIT;
