\i test/sql/fresh.psql
SET client_min_messages = warning;
\set SHOW_CONTEXT never
-- Registers a script as the next migration.
CREATE FUNCTION pg_temp.add(up text, transactional boolean = NULL) RETURNS text LANGUAGE sql AS
$$ SELECT migrator.register('app', migrator.current_serial('app')::int + 1, 'm', up, transactional => transactional)::text $$;
-- Scripts note what they see, and ":seen" prints and forgets it.
CREATE TABLE notes (n serial, note text);
CREATE FUNCTION note(anyelement) RETURNS void LANGUAGE sql AS $$ INSERT INTO notes (note) VALUES ($1::text) $$;
\set seen 'WITH gone AS (DELETE FROM notes RETURNING *) SELECT string_agg(note, '', '' ORDER BY n) FROM gone;'
\set level 'SELECT note(current_setting(''transaction_isolation''));'
\set migrate 'SELECT FROM migrator.migrate_to_latest();'
\set deploy 'CALL migrator.deploy() \\gset'

-- Each transaction has its now(), and each statement its statement_timestamp().
CREATE TABLE times (xact timestamptz DEFAULT now(), statement timestamptz DEFAULT statement_timestamp());
\set tick 'INSERT INTO times DEFAULT VALUES; SELECT pg_sleep(0.002);'
SELECT pg_temp.add(:'tick' || :'tick' || 'COMMIT;' || :'tick'), migrator.register('later', 1, 'm', :'tick');
:deploy
SELECT count(DISTINCT xact), count(DISTINCT statement), count(*) FILTER (WHERE xact = statement) FROM times;
-- The caller keeps its own, and its query.
SELECT pg_temp.add('SELECT note(current_query())  ; SELECT note(current_query())');
SELECT migrator.migrate_to_latest(), statement_timestamp() = now(), current_query() LIKE 'SELECT migrator%';
:seen

-- A block gets its level, whatever came before it and however it asks.
SELECT pg_temp.add(:'level' || 'BEGIN ISOLATION LEVEL SERIALIZABLE;' || :'level' || 'COMMIT;' || :'level' ||
	'START TRANSACTION; LOCK notes; LISTEN news; SET TRANSACTION ISOLATION LEVEL REPEATABLE READ;' || :'level' || 'COMMIT');
:deploy
:seen
SELECT pg_temp.add('SET SESSION CHARACTERISTICS AS TRANSACTION ISOLATION LEVEL SERIALIZABLE; BEGIN;' || :'level' || 'COMMIT;' || :'level' ||
	'BEGIN ISOLATION LEVEL READ COMMITTED;' || :'level' || 'COMMIT;' || :'level' || 'SET default_transaction_isolation = ''repeatable read'';' || :'level');
:deploy
:seen
SET default_transaction_isolation = serializable;
SELECT pg_temp.add(:'level' || 'SET default_transaction_isolation = serializable;' || :'level'), migrator.register('later', 2, 'm', :'level');
:deploy
RESET default_transaction_isolation;
:seen
SELECT pg_temp.add('SELECT set_config(''default_transaction_isolation'', ''serializable'', false);' || :'level');
:deploy
:seen
-- A BEGIN that asks for nothing new commits nothing.
SELECT pg_temp.add('SELECT note(1); BEGIN ISOLATION LEVEL READ COMMITTED, READ WRITE, NOT DEFERRABLE; SELECT 1/0; COMMIT');
:deploy
:seen
-- A chain hands its modes on, even to the call that resumes it.
\set chain 'BEGIN ISOLATION LEVEL REPEATABLE READ; COMMIT AND CHAIN;' :level 'COMMIT AND CHAIN;'
SELECT pg_temp.add(:'chain' || 'SELECT 1/0; COMMIT');
:deploy
SELECT pg_temp.add(:'chain' || :'level' || 'COMMIT;' || :'level');
:deploy
:seen

-- READ ONLY lasts for its block or chain, and the default for its script.
SELECT pg_temp.add('BEGIN READ ONLY; SELECT 1; COMMIT; SELECT note(1); BEGIN; SET TRANSACTION READ ONLY; COMMIT'), migrator.register('later', 3, 'm', 'SELECT note(2)');
:migrate
SELECT pg_temp.add('BEGIN READ ONLY; SELECT 1; COMMIT; SELECT note(3)', true);
:deploy
SELECT pg_temp.add('SET default_transaction_read_only = on; BEGIN READ WRITE; SELECT note(4); COMMIT; RESET default_transaction_read_only; SELECT note(5)');
:migrate
:seen
SELECT pg_temp.add('BEGIN READ ONLY; COMMIT AND CHAIN; CREATE TABLE k (); COMMIT');
:migrate
SELECT pg_temp.add('SET SESSION CHARACTERISTICS AS TRANSACTION READ ONLY; CREATE TABLE k ()');
:deploy

-- A BEGIN that is never closed commits.
SELECT pg_temp.add('BEGIN; SELECT note(''kept''::text)');
:deploy
:seen

-- A COMMIT, real or not, ends SET CONSTRAINTS, cursors, large-object descriptors and ON COMMIT tables.
CREATE TABLE parent (id int PRIMARY KEY);
CREATE TABLE child (id int REFERENCES parent INITIALLY DEFERRED);
SELECT $s$
	BEGIN; SET CONSTRAINTS ALL IMMEDIATE; COMMIT;
	BEGIN; INSERT INTO child VALUES (1); INSERT INTO parent VALUES (1); COMMIT;
	TRUNCATE parent, child;
	BEGIN;
	CREATE TEMP TABLE emptied (a int) ON COMMIT DELETE ROWS;
	CREATE TEMP TABLE dropped ON COMMIT DROP AS SELECT 1;
	INSERT INTO emptied VALUES (1), (2), (3);
	DECLARE held CURSOR WITH HOLD FOR TABLE emptied;
	MOVE held;
	DO $$DECLARE c refcursor = 'loose'; BEGIN OPEN c FOR TABLE emptied; END$$;
	SELECT lo_create(4001), lo_create(4002), lo_open(4001, 131072), lowrite(0, 'a');
	COMMIT;
	BEGIN; SELECT lo_open(4002, 131072), lowrite(0, 'b'); COMMIT;
	ALTER TABLE emptied ADD b int;
	SELECT note(string_agg(name, ' ')) FROM pg_cursors;
	DO $$DECLARE c refcursor = 'held'; a int; BEGIN FETCH c INTO a; PERFORM note(a); END$$;
	SELECT note(count(*)), note(to_regclass('dropped') IS NULL) FROM emptied;
	SELECT note(encode(lo_get(oid), 'escape')), lo_unlink(oid) FROM (VALUES (4001), (4002)) v (oid);
$s$ AS script \gset
SELECT pg_temp.add(:'script');
:migrate
:seen
SELECT pg_temp.add(:'script');
:deploy
:seen
SELECT pg_temp.add(:'script', true);
:deploy
:seen
SELECT pg_temp.add(:'script', false);
:deploy
:seen
-- The caller's are left alone, by CLOSE ALL too.
BEGIN;
CREATE TEMP TABLE callers ON COMMIT DELETE ROWS AS SELECT 'row';
DECLARE callers CURSOR FOR SELECT 'cursor';
SELECT lo_from_bytea(4003, 'object');
SELECT lo_open(4003, 262144);
\set open 'DO $$DECLARE c refcursor; BEGIN OPEN c FOR TABLE mine; END$$;'
SELECT pg_temp.add('CREATE TEMP TABLE mine ();' || :'open' || 'CLOSE ALL; ALTER TABLE mine ADD a int; COMMIT;' || :'open');
:migrate
FETCH callers;
SELECT *, encode(loread(0, 9), 'escape'), (SELECT count(*) FROM pg_cursors) FROM callers;
ROLLBACK;
-- A cursor that was held goes with the script that fails.
SELECT pg_temp.add('DECLARE held CURSOR WITH HOLD FOR SELECT 1; COMMIT; SELECT 1/0');
:migrate
SELECT count(*) FROM pg_cursors;

-- A table that the script itself partitions can be reindexed.
SELECT pg_temp.add($$CREATE TABLE whole (a int PRIMARY KEY) PARTITION BY RANGE (a); CREATE TABLE part PARTITION OF whole FOR VALUES FROM (0) TO (9);
	REINDEX TABLE whole; REINDEX INDEX whole_pkey; SELECT note('reindexed'::text)$$);
:deploy
:seen
-- Without CONCURRENTLY, a statement leaves and refuses what it would with it.
\set detach 'CREATE TABLE l (a varchar) PARTITION BY LIST (a); CREATE TABLE l1 PARTITION OF l FOR VALUES IN (''x'', NULL); CREATE TABLE l2 PARTITION OF l (CONSTRAINT own CHECK (a IS NOT NULL AND a = ''z'')) FOR VALUES IN (''z''); ALTER TABLE l DETACH PARTITION l1 CONCURRENTLY; ALTER TABLE l DETACH PARTITION l2 CONCURRENTLY; SELECT note(conname || '' '' || pg_get_constraintdef(oid)) FROM pg_constraint WHERE conrelid IN (''l1''::regclass, ''l2''::regclass) ORDER BY conname; DROP TABLE l, l1, l2'
SELECT pg_temp.add(:'detach');
:migrate
:seen
SELECT pg_temp.add(:'detach');
:deploy
:seen
\set new 'CREATE TABLE k (a int, EXCLUDE (a WITH =)); CREATE INDEX i ON k (a); CREATE INDEX j ON k (a); CREATE TABLE p (a int) PARTITION BY LIST (a); CREATE INDEX pi ON p (a); CREATE TABLE p1 PARTITION OF p DEFAULT;'
\set VERBOSITY terse
SELECT pg_temp.add(:'new' || 'DROP INDEX CONCURRENTLY i, j'), migrator.migrate_to_latest();
SELECT pg_temp.add(:'new' || 'DROP INDEX CONCURRENTLY i CASCADE'), migrator.migrate_to_latest();
SELECT pg_temp.add(:'new' || 'DROP INDEX CONCURRENTLY pi'), migrator.migrate_to_latest();
SELECT pg_temp.add(:'new' || 'REINDEX INDEX CONCURRENTLY k_a_excl'), migrator.migrate_to_latest();
SELECT pg_temp.add(:'new' || 'ALTER TABLE p DETACH PARTITION p1 CONCURRENTLY'), migrator.migrate_to_latest();

-- Which statements are done depends on how strings are read, so that cannot change on the way.
SET standard_conforming_strings = off;
SET escape_string_warning = off;
SELECT pg_temp.add($$SELECT note('it\'s'::text); COMMIT; SELECT note(a) FROM late$$);
:deploy
CREATE TABLE late AS SELECT 'resumed' AS a;
RESET standard_conforming_strings;
:deploy
SET standard_conforming_strings = off;
:deploy
:seen
