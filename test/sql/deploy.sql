\i test/sql/fresh.psql
\set indexes 'SELECT string_agg(indexrelid::regclass || CASE WHEN indisvalid THEN '''' ELSE '' (invalid)'' END, '', '' ORDER BY indexrelid::regclass::text) FROM pg_index WHERE indrelid = ''t''::regclass;'
CREATE TABLE t (a int);
CREATE TYPE e AS ENUM ('a');
-- Registers scripts as the next migrations.
CREATE FUNCTION pg_temp.add(VARIADIC ups text[]) RETURNS bigint LANGUAGE sql AS
$$ SELECT count(migrator.register('app', migrator.current_serial('app')::int + n, 'm', up)) FROM unnest(ups) WITH ORDINALITY u (up, n) $$;

-- A new enum value cannot be used until it is committed.
SELECT pg_temp.add($$ALTER TYPE e ADD VALUE 'b'$$, $$SELECT 'b'::e$$);
SELECT migrator.migrate_to_latest(); :state
CALL migrator.deploy() \gset
SELECT count(*), :run_id = migrator.last_run_id() FROM migrator.log WHERE run_id = :run_id;
CALL migrator.deploy();

-- A failure keeps what came before it, is logged, frees the lock, and the next call carries on.
SELECT pg_temp.add('CREATE TABLE kept ()', 'CREATE TABLE lost (); SELECT 1/0', 'CREATE TABLE later ()');
CALL migrator.deploy(); :state
:tables
SELECT action, serial, sqlstate, detail FROM migrator.last_run;
SELECT count(*) FROM pg_locks WHERE locktype = 'advisory' AND pid = pg_backend_pid();
SELECT pg_temp.add('CREATE TABLE mended ()');
CALL migrator.deploy('app', 4) \gset
-- It never goes back.
CALL migrator.deploy('app', 1);
SET client_min_messages = warning;

-- Statements that refuse a transaction need no marker, and mix with others.
SELECT pg_temp.add($$CREATE INDEX CONCURRENTLY t_a ON t (a); CREATE INDEX CONCURRENTLY t_x ON t (a); ALTER TABLE t ADD b text;
	REINDEX TABLE CONCURRENTLY t; DROP INDEX CONCURRENTLY t_x; VACUUM (ANALYZE) t; VACUUM FULL t;
	BEGIN; INSERT INTO t VALUES (1); INSERT INTO t VALUES (2); COMMIT; INSERT INTO t VALUES (3)$$,
	'CREATE TABLE whole (a int PRIMARY KEY) PARTITION BY LIST (a); CREATE TABLE part PARTITION OF whole FOR VALUES IN (1)',
	'REINDEX TABLE whole', 'ALTER TABLE whole DETACH PARTITION part CONCURRENTLY', 'CREATE DATABASE regress_made; DROP DATABASE regress_made');
CALL migrator.deploy() \gset
:indexes
SELECT count(*), count(DISTINCT xmin::text), (SELECT count(*) FROM pg_inherits WHERE inhparent = 'whole'::regclass) FROM t;

-- A script's own COMMIT is real, and a leading SET TRANSACTION works.
SELECT pg_temp.add($$ALTER TYPE e ADD VALUE 'c'; COMMIT; SELECT 'c'::e$$,
	$$SET TRANSACTION ISOLATION LEVEL SERIALIZABLE; CREATE TABLE modes AS SELECT current_setting('transaction_isolation')$$,
	$$BEGIN ISOLATION LEVEL REPEATABLE READ; INSERT INTO modes SELECT current_setting('transaction_isolation'); COMMIT;
	INSERT INTO modes SELECT current_setting('transaction_isolation')$$, 'BEGIN READ ONLY; SELECT 1; COMMIT');
CALL migrator.deploy() \gset
TABLE modes;

-- A read-only script can be a run's first, and the caller's default level is not a script's.
SET default_transaction_isolation = serializable;
SELECT pg_temp.add('BEGIN READ ONLY; SELECT 1; COMMIT', $$TRUNCATE modes; INSERT INTO modes SELECT current_setting('transaction_isolation')$$);
CALL migrator.deploy() \gset
RESET default_transaction_isolation;
TABLE modes;

-- transactional => false lets a block commit.
\set backfill 'DO $$BEGIN FOR i IN 1..3 LOOP UPDATE t SET b = pg_current_xact_id() WHERE a = i; COMMIT; END LOOP; ROLLBACK; END$$'
SELECT migrator.register('fill', 1, 'Fill', :'backfill');
CALL migrator.deploy(); :state
SELECT migrator.register('fill', 1, 'Fill', :'backfill' || '; CREATE PROCEDURE p(INOUT n int) LANGUAGE plpgsql AS $$BEGIN COMMIT; END$$; CALL p(1)', transactional => false);
CALL migrator.deploy() \gset
SELECT count(DISTINCT b) FROM t;
-- transactional => true keeps a script in one piece, or refuses it.
SELECT migrator.register('fill', 2, 'Whole', 'CREATE TABLE lost (); COMMIT; SELECT 1/0', transactional => true);
CALL migrator.deploy();
SELECT migrator.register('fill', 2, 'Whole', 'CREATE INDEX CONCURRENTLY ON t (b)', transactional => true);
CALL migrator.deploy(); :state
SELECT migrator.register('fill', 2, 'Whole', 'BEGIN; VACUUM t; COMMIT');
CALL migrator.deploy(); :state
SELECT migrator.register('fill', 2, 'Whole', 'SAVEPOINT s; VACUUM t');
CALL migrator.deploy(); :state
SELECT to_regclass('lost'), migrator.unregister('fill', 2);

-- Nothing of a script that commits is left on the connection, whether it ends well or badly.
CREATE ROLE regress_lowly;
SET work_mem = '5MB';
\set litter 'RESET work_mem; SET search_path = nowhere; SET app.x = 1; SET ROLE regress_lowly; CREATE TEMP TABLE x (); PREPARE p AS SELECT; COMMIT; SELECT pg_advisory_unlock_all(); COMMIT;'
SELECT pg_temp.add(:'litter' || 'SELECT 1', $$CREATE TABLE held AS SELECT count(*) FROM pg_locks WHERE locktype = 'advisory' AND pid = pg_backend_pid()$$, :'litter' || 'SELECT 1/0');
CALL migrator.deploy();
SELECT current_setting('work_mem'), current_setting('search_path'), current_setting('app.x'), current_setting('role'), to_regclass('x'),
	(SELECT count(*) FROM pg_prepared_statements), (SELECT count(*) FROM pg_locks WHERE locktype = 'advisory' AND pid = pg_backend_pid()), (TABLE held);
SELECT migrator.abandon(namespace, serial), migrator.unregister(namespace, serial) FROM migrator.status WHERE state = 'partial';
SELECT pg_temp.add('SET SESSION AUTHORIZATION regress_lowly; COMMIT; SELECT 1');
CALL migrator.deploy() \gset
SELECT session_user <> 'regress_lowly', current_user <> 'regress_lowly';
DROP ROLE regress_lowly;
-- An error after an unlock is still the error that is reported.
SELECT migrator.register('fill', 2, 'Unlock', 'SET work_mem = 999; COMMIT; DO $$BEGIN PERFORM pg_advisory_unlock_all(), 1/(random() * 0)::int; END$$');
CALL migrator.deploy();
SELECT sqlstate, current_setting('work_mem') FROM migrator.last_run;
SELECT migrator.abandon('fill', 2);
-- A block that unlocks and then commits has let go of the lock, and is not recorded.
SELECT migrator.register('fill', 2, 'Unlock', 'DO $$BEGIN PERFORM pg_advisory_unlock_all(); COMMIT; END$$', transactional => false);
CALL migrator.deploy(); :state
SELECT migrator.is_applied('fill', 2);

-- commit_each => 'namespace' is all or nothing for each namespace.
\i test/sql/fresh.psql
CREATE TABLE t (a int);
SELECT migrator.register('a', 1, 'm', 'CREATE TABLE a1 (); COMMIT;', 'DROP TABLE a1'), migrator.register('a', 2, 'm', 'SELECT 1/0', '', '{b:2}'),
	migrator.register('b', 1, 'm', 'CREATE TABLE b1 (a int)', 'DROP TABLE b1', '{a:1}'),
	migrator.register('b', 2, 'm', 'CREATE INDEX CONCURRENTLY b1_a ON b1 (a)', 'DROP INDEX CONCURRENTLY b1_a');
CALL migrator.deploy(commit_each => 'namespace'); :state
SELECT migrator.register('b', 1, 'm', 'CREATE TABLE b1 (a int)', 'DROP TABLE b1'), migrator.register('c', 1, 'm', 'CREATE INDEX CONCURRENTLY ON b1 (a)');
CALL migrator.deploy(commit_each => 'namespace'); :state
:tables
SELECT migrator.register('c', 1, 'm', 'DO $$BEGIN COMMIT; END$$');
CALL migrator.deploy('c', commit_each => 'namespace');
SELECT migrator.register('c', 1, 'm', 'SAVEPOINT s; SELECT 1/0');
CALL migrator.deploy('c');
SELECT migrator.unregister('c', 1);
CALL migrator.deploy(commit_each => 'namespace');
:tables
SELECT migrator.register('a', 2, 'm', '', '', tags => '{seed}');
CALL migrator.deploy(skip_tags => '{seed}') \gset
CALL migrator.deploy(tags => '{seed}') \gset

-- revert is to rollback what deploy is to migrate_to_latest.
CALL migrator.revert(1) \gset
SELECT migrator.rollback(2); :state
CALL migrator.revert(namespace => 'b', target => 1) \gset
SELECT migrator.current_serial('a'), migrator.current_serial('b'), to_regclass('b1_a');
CALL migrator.revert(); :state
\set VERBOSITY sqlstate
CALL migrator.revert(1, 'b', 1);
CALL migrator.revert(namespace => 'b');
CALL migrator.revert(1, everything => true);
CALL migrator.revert(namespace => 'b', target => 1, everything => true);
CALL migrator.revert(everything => NULL);
CALL migrator.revert(9);
CALL migrator.deploy(target => 1);
CALL migrator.deploy(commit_each => 'statement');

-- A procedure cannot commit from inside anything else.
DO $$DECLARE id bigint; BEGIN CALL migrator.deploy(run_id => id); END$$;
CREATE FUNCTION f() RETURNS trigger LANGUAGE plpgsql AS $$DECLARE id bigint; BEGIN CALL migrator.deploy(run_id => id); END$$;
CREATE TRIGGER f BEFORE INSERT ON t EXECUTE FUNCTION f();
INSERT INTO t VALUES (1);
SET work_mem = 1000 \; CALL migrator.deploy();
\set VERBOSITY default
BEGIN;
CALL migrator.deploy();
ROLLBACK;
