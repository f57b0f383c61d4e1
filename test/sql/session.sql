\i test/sql/fresh.psql
SET client_min_messages = warning;
CREATE ROLE regress_lowly;
-- Registers scripts as the next migrations.
CREATE FUNCTION pg_temp.add(VARIADIC ups text[]) RETURNS bigint LANGUAGE sql AS
$$ SELECT count(migrator.register('app', migrator.current_serial('app')::int + n, 'm', up)) FROM unnest(ups) WITH ORDINALITY u (up, n) $$;

-- Settings reach neither the next migration nor the caller, whose own are where each starts.
SET work_mem = '5MB';
SELECT pg_temp.add($$SELECT set_config('search_path', '', false); SET work_mem = '6MB'; SET LOCAL TimeZone = 'Asia/Tokyo'$$, 'RESET ALL',
	$$CREATE TABLE k AS SELECT current_setting('work_mem') AS work_mem, current_setting('TimeZone') AS zone$$);
BEGIN;
SELECT migrator.migrate_to_latest();
SHOW search_path;
COMMIT;
SELECT work_mem, zone = current_setting('TimeZone'), current_setting('work_mem') FROM public.k;

-- Nor does a role.
SELECT current_user AS me \gset
SELECT pg_temp.add('SET ROLE regress_lowly; CREATE TABLE theirs ()', 'SET SESSION AUTHORIZATION regress_lowly', 'CREATE TABLE mine ()'), migrator.migrate_to_latest();
SELECT tablename, tableowner = :'me', current_user = :'me', session_user = :'me' FROM pg_tables WHERE tablename IN ('mine', 'theirs') ORDER BY 1;
SELECT DISTINCT applied_by = :'me' FROM migrator.applied;

-- Nor temporary objects, prepared statements, cursors or channels; and the caller keeps its own.
CREATE TEMP TABLE callers ();
PREPARE callers AS SELECT 1;
LISTEN callers;
\set leave 'CREATE TEMP TABLE x (a serial); CREATE FUNCTION pg_temp.f() RETURNS int RETURN 1; DO $$BEGIN EXECUTE ''PREPARE p AS SELECT 1''; END$$; DECLARE c CURSOR WITH HOLD FOR TABLE x; LISTEN ch; LISTEN callers;'
SELECT pg_temp.add(:'leave', :'leave' || 'CLOSE ALL; DEALLOCATE ALL; DISCARD TEMP; UNLISTEN *;' || :'leave'), migrator.migrate_to_latest();
SELECT pg_temp.add(:'leave' || 'SELECT 1/0'), migrator.migrate_to_latest();
SELECT relname FROM pg_class WHERE relnamespace = pg_my_temp_schema()
UNION ALL SELECT name FROM pg_prepared_statements UNION ALL SELECT name FROM pg_cursors UNION ALL SELECT pg_listening_channels();

-- Nor its client_encoding, even while it runs.
SELECT pg_temp.add($s$SET client_encoding = 'LATIN1'; DO $$BEGIN RAISE WARNING 'é € %', current_setting('client_encoding'); END$$ $s$), migrator.migrate_to_latest(), pg_client_encoding();

-- temp_buffers cannot change once a connection has used them, which is no fault of the script's.
CREATE TEMP TABLE used AS SELECT 1;
SELECT pg_temp.add($$SET client_min_messages = notice; SET temp_buffers = '64MB'$$), migrator.migrate_to_latest();
DROP TABLE used;

-- Deferred checks run at a migration's end, so the next can alter the table.
CREATE TABLE parent (id int PRIMARY KEY);
CREATE TABLE child (id int REFERENCES parent DEFERRABLE INITIALLY DEFERRED);
CREATE TABLE strict (id int REFERENCES parent DEFERRABLE);
SELECT pg_temp.add('INSERT INTO child VALUES (1); INSERT INTO parent VALUES (1)', 'ALTER TABLE child ADD b int',
	'INSERT INTO child VALUES (2); INSERT INTO parent VALUES (2); COMMIT; ALTER TABLE child ADD c int'), migrator.migrate_to_latest();
SELECT pg_temp.add('INSERT INTO child VALUES (3)', 'INSERT INTO parent VALUES (3)'), migrator.migrate_to_latest(); :state

-- SET CONSTRAINTS stays in its migration, however deep it is said.
SELECT pg_temp.add('DO $$BEGIN SET CONSTRAINTS ALL IMMEDIATE; EXCEPTION WHEN division_by_zero THEN END$$',
	'INSERT INTO child VALUES (3); INSERT INTO parent VALUES (3)'), migrator.migrate_to_latest();
\set VERBOSITY terse
SELECT pg_temp.add('SET CONSTRAINTS ALL DEFERRED', 'INSERT INTO strict VALUES (4); INSERT INTO parent VALUES (4)'), migrator.migrate_to_latest();
BEGIN;
SELECT pg_temp.add('SET CONSTRAINTS ALL IMMEDIATE'), migrator.migrate_to_latest();
INSERT INTO child VALUES (4);
INSERT INTO parent VALUES (4);
COMMIT;

-- The caller's own deferred triggers are not ours to fire, so with any of those all wait for the commit.
CREATE FUNCTION tell() RETURNS trigger LANGUAGE plpgsql AS $$BEGIN RAISE WARNING 'fired for %', NEW.id; RETURN NULL; END$$;
CREATE CONSTRAINT TRIGGER tell AFTER INSERT ON parent INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION tell();
BEGIN;
INSERT INTO parent VALUES (5);
SAVEPOINT s;
SELECT pg_temp.add('INSERT INTO parent VALUES (6)', 'INSERT INTO parent VALUES (7)'), migrator.migrate_to_latest();
COMMIT;
DROP TRIGGER tell ON parent;
-- Rolling back to a savepoint cannot lose one of the caller's checks.
BEGIN;
INSERT INTO child VALUES (8);
SAVEPOINT s;
INSERT INTO parent VALUES (8);
SELECT pg_temp.add('INSERT INTO child VALUES (1)'), migrator.migrate_to_latest();
ROLLBACK TO s;
COMMIT;

-- The lock survives a script's unlocking.
SELECT pg_temp.add($$SELECT pg_advisory_unlock_all(); CREATE TABLE held AS SELECT mode FROM pg_locks WHERE locktype = 'advisory' AND pid = pg_backend_pid()$$), migrator.migrate_to_latest();
TABLE held;

DROP OWNED BY regress_lowly;
DROP ROLE regress_lowly;
