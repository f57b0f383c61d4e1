\i test/sql/fresh.psql
CREATE TABLE users (id int PRIMARY KEY, name text, age int);
INSERT INTO users SELECT i, 'user', i FROM generate_series(1, 50) i;
CREATE TABLE old AS SELECT 1 AS id;
CREATE SEQUENCE tickets;
CREATE TYPE mood AS ENUM ('sad');
\set rehearse 'SELECT serial, line, statement, rows, locks, blocks, migration_blocks, rewritten, scanned, error, note FROM migrator.rehearse();'
SELECT count(*) FROM migrator.rehearse();

-- Each statement shows its own locks, even those that an earlier one holds too.
SELECT migrator.register('app', 1, 'Alter', $$ALTER TABLE users ADD bio text;
UPDATE users SET bio = name;
ALTER TABLE users ALTER age TYPE bigint;
COMMIT;
CREATE INDEX ON users (name);
CREATE TABLE fresh AS SELECT nextval('tickets');
CREATE INDEX ON fresh (nextval);
TRUNCATE old;
DROP TABLE old$$);
SELECT migrator.register('app', 2, 'Online', $$CREATE INDEX CONCURRENTLY ON users (bio);
VACUUM users;
PREPARE leftover AS SELECT 1;
SET work_mem = '77MB';
CREATE TEMP TABLE scratch ()$$);
SELECT migrator.register('app', 3, 'Never', 'DROP TABLE users', condition => 'SELECT false');
CREATE TEMP VIEW traces AS
SELECT (SELECT md5(string_agg(s::text, '')) FROM migrator.schema_state() s) AS schema,
	(SELECT md5(string_agg(u::text, '' ORDER BY id)) FROM users u) AS data,
	pg_relation_filenode('users'), pg_relation_filenode(to_regclass('old')) AS old,
	(SELECT count(*) FROM migrator.log) AS log, (SELECT count(*) FROM migrator.applied) AS applied,
	(SELECT (last_value, is_called)::text FROM migrator.run_id_seq) AS run_id,
	(SELECT count(*) FROM pg_prepared_statements) AS prepared,
	current_setting('work_mem'), to_regclass('scratch')::text;
CREATE TEMP TABLE before AS TABLE traces;
BEGIN;
:rehearse
-- It holds no lock afterwards, and leaves nothing but the values that it drew from sequences.
SELECT locktype, mode FROM pg_locks
WHERE pid = pg_backend_pid() AND (locktype = 'advisory' OR relation = 'users'::regclass);
COMMIT;
TABLE traces EXCEPT TABLE before;
SELECT nextval('tickets');
SELECT serial, name, count(*), bool_and(duration >= '0') FROM migrator.rehearse('app', 1) GROUP BY 1, 2;
DROP VIEW traces;

-- An error ends it, and is a row like any other.
SELECT migrator.register('app', 1, 'Alter', E'PREPARE leftover AS SELECT 1;\nALTER TABLE users ADD CHECK (age < 10);\nSELECT 1');
SELECT serial, line, statement, sqlstate, error, note FROM migrator.rehearse();
SELECT count(*) FROM pg_prepared_statements;
SELECT migrator.register('app', 1, 'Alter', 'SELEC 1');
:rehearse
SELECT migrator.register('app', 1, 'Alter', 'CREATE TABLE t (id int UNIQUE INITIALLY DEFERRED); INSERT INTO t VALUES (1), (1)');
:rehearse

-- What a savepoint takes back is seen again when it is done again, and not before.
SELECT migrator.register('app', 1, 'Alter', $$SAVEPOINT s; ALTER TABLE users ALTER age TYPE bigint; ROLLBACK TO s;
ALTER TABLE users ADD x int; ROLLBACK TO s;
ALTER TABLE users ADD x int$$);
SELECT statement, locks, blocks, rewritten FROM migrator.rehearse('app', 1);

-- A table keeps its full name when its schema goes with it.
CREATE SCHEMA doomed CREATE TABLE things ();
SELECT migrator.register('app', 1, 'Alter', 'DROP SCHEMA doomed CASCADE');
SELECT locks FROM migrator.rehearse('app', 1);

-- What only needs a commit is no fault of the migration.
SELECT migrator.register('app', 1, 'Alter', $$ALTER TYPE mood ADD VALUE 'glad'; COMMIT; SELECT 'glad'::mood$$);
:rehearse
SELECT migrator.register('app', 1, 'Alter', 'DO $$BEGIN COMMIT; END$$', transactional => false);
:rehearse

-- With a target that is applied, it rehearses the way back.
SELECT count(*) FROM migrator.sync('app', '[{"serial": 1, "name": "A", "up": ""},
	{"serial": 2, "name": "B", "up": "ALTER TABLE users ADD x int", "down": "ALTER TABLE users DROP x"}]');
SELECT migrator.migrate_to_latest();
SELECT serial, statement, locks FROM migrator.rehearse('app', 1);
SELECT migrator.current_serial('app');
SELECT migrator.set_forward_only(true);
SELECT * FROM migrator.rehearse('app', 1); :state
SELECT * FROM migrator.rehearse('app', 9); :state

-- A migration cannot start one, and a cancel is not a result.
SELECT migrator.register('app', 3, 'C', 'SELECT * FROM migrator.rehearse()');
:rehearse
SELECT migrator.register('app', 3, 'C', 'SELECT pg_cancel_backend(pg_backend_pid()), pg_sleep(60)');
:rehearse
BEGIN READ ONLY;
:rehearse
ROLLBACK;
