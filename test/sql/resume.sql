\i test/sql/fresh.psql
\set indexes 'SELECT string_agg(indexrelid::regclass || CASE WHEN indisvalid THEN '''' ELSE '' (invalid)'' END, '', '' ORDER BY indexrelid::regclass::text) FROM pg_index WHERE indrelid = ''t''::regclass;'
\set partial 'SELECT serial, statements_done FROM migrator.status WHERE state = ''partial'';'
CREATE TABLE t (a int, b int);
INSERT INTO t VALUES (1, 1), (1, 2);
CREATE TABLE ran (what text);

-- A script stops at the statement that failed, and is never recorded over an invalid index.
\set start 'INSERT INTO ran VALUES (''once''); CREATE INDEX CONCURRENTLY ON t (b);'
SELECT migrator.register('app', 1, 'm', :'start' || 'CREATE UNIQUE INDEX CONCURRENTLY IF NOT EXISTS t_a ON t (a)');
CALL migrator.deploy();
CALL migrator.deploy();
:partial
:indexes
-- Until it is finished or given up, only a procedure may touch it.
SELECT migrator.migrate_to_latest(); :state
SELECT migrator.rollback(); :state
SELECT migrator.unregister('app', 1); :state
SELECT migrator.baseline('app'); :state
SELECT serial, error, note FROM migrator.rehearse();
-- It may be edited past the point that it reached, and not before.
SELECT migrator.register('app', 1, 'm', 'INSERT INTO ran VALUES (''twice'')'); :state
SELECT migrator.register('app', 1, 'm', E'-- mended\n' || :'start' || 'CREATE UNIQUE INDEX CONCURRENTLY ON t (a, b)');
CALL migrator.deploy() \gset
:indexes
TABLE ran;

-- An unnamed index is rebuilt under its name, and one that was mended by hand is not built twice.
SET client_min_messages = warning;
\set VERBOSITY terse
SELECT migrator.register('app', 2, 'm', 'CREATE UNIQUE INDEX CONCURRENTLY ON t (a)');
CALL migrator.deploy();
CALL migrator.deploy();
:indexes
DELETE FROM t WHERE b = 2;
REINDEX INDEX t_a_idx;
CALL migrator.deploy() \gset
:indexes

-- A failed REINDEX CONCURRENTLY leaves invalid copies, of the TOAST index too.
CREATE TABLE wide (a int, b text);
INSERT INTO wide VALUES (1);
CREATE FUNCTION touchy(int) RETURNS int IMMUTABLE LANGUAGE sql AS 'SELECT $1';
CREATE INDEX wide_a ON wide (touchy(a));
CREATE OR REPLACE FUNCTION touchy(int) RETURNS int IMMUTABLE LANGUAGE sql AS 'SELECT $1 / 0';
SELECT migrator.register('app', 3, 'm', 'REINDEX TABLE CONCURRENTLY wide');
CALL migrator.deploy();
SELECT count(*) FROM pg_index WHERE NOT indisvalid;
CREATE OR REPLACE FUNCTION touchy(int) RETURNS int IMMUTABLE LANGUAGE sql AS 'SELECT $1';
CALL migrator.deploy() \gset
SELECT count(*) FROM pg_index WHERE NOT indisvalid;

-- It resumes with the settings and role that it had, on any connection. Its condition is not asked again.
CREATE ROLE regress_lowly;
CREATE SCHEMA s AUTHORIZATION regress_lowly;
SET work_mem = 1000;
\set start 'SET search_path = s; SET work_mem = 1000; SET session_replication_role = local; SET ROLE regress_lowly; SET LOCAL TimeZone = ''Asia/Tokyo''; CREATE TABLE first (); COMMIT;'
SELECT migrator.register('app', 4, 'm', :'start' || 'SELECT 1/0', condition => $$SELECT to_regclass('s.first') IS NULL$$);
CALL migrator.deploy();
\connect
SET client_min_messages = warning;
SELECT migrator.register('app', 4, 'm', :'start' || $$CREATE TABLE second AS SELECT current_user, current_setting('work_mem') AS memory,
	current_setting('session_replication_role') AS replication, current_setting('TimeZone') = 'Asia/Tokyo' AS local$$, condition => $$SELECT to_regclass('s.first') IS NULL$$);
CALL migrator.deploy() \gset
TABLE s.second;
DROP OWNED BY regress_lowly;
DROP ROLE regress_lowly;

-- It does not resume across lost temporary tables, unless they went at a commit.
\set VERBOSITY default
SELECT migrator.register('app', 5, 'm', 'CREATE TEMP TABLE t (a int); COMMIT; SELECT 1/0; DELETE FROM t');
CALL migrator.deploy();
CALL migrator.deploy(); :state
SELECT migrator.abandon('app', 5);
SELECT action, detail FROM migrator.last_run;
SELECT migrator.abandon('app', 5); :state
\set VERBOSITY terse
SELECT migrator.register('app', 5, 'm', 'BEGIN; CREATE TEMP TABLE x () ON COMMIT DROP; COMMIT AND CHAIN; INSERT INTO ran VALUES (''lost''); SELECT 1/0', transactional => false);
CALL migrator.deploy();
CALL migrator.deploy();
TABLE ran;

-- Giving up names what is left, and IF NOT EXISTS does not take that for a finished index.
SELECT migrator.abandon('app', 5), migrator.register('app', 5, 'm', 'CREATE INDEX CONCURRENTLY IF NOT EXISTS t_inverse ON t ((1 / (b - 1)))',
	'DROP INDEX CONCURRENTLY t_inverse; SELECT 1/0');
CALL migrator.deploy();
SELECT migrator.abandon('app', 5);
UPDATE t SET b = 2;
CALL migrator.deploy() \gset
:indexes

-- An undo resumes in the same way, and nothing goes forward meanwhile.
CALL migrator.revert(1);
:partial
CALL migrator.deploy(); :state
SELECT migrator.register('app', 5, 'm', up, NULL) FROM migrator.applied WHERE serial = '5'; :state
SELECT migrator.register('app', 5, 'm', up, 'SELECT 1') FROM migrator.applied WHERE serial = '5'; :state
SELECT migrator.register('app', 5, 'm', up, 'DROP INDEX CONCURRENTLY t_inverse') FROM migrator.applied WHERE serial = '5';
CALL migrator.revert(1) \gset
SELECT migrator.current_serial('app');

-- So does a repeatable, and forget takes a partial record too.
SELECT migrator.register_repeatable('lib', 'tidy', 'VACUUM t; SELECT 1/0');
CALL migrator.deploy('lib');
SELECT migrator.abandon('lib', 'tidy');
CALL migrator.deploy('lib');
SELECT migrator.forget('lib');
:partial

-- A first statement that fails without a trace leaves its migration merely pending.
SELECT migrator.unregister_repeatable('lib', 'tidy'), migrator.register('lib', 1, 'Typo', 'CREATE INDEX CONCURRENTLY ON nothing (a)');
CALL migrator.deploy('lib');
:partial

-- Another index that has taken the name is not the one that was begun.
CREATE TABLE twice AS SELECT 1 AS a FROM generate_series(1, 2);
SELECT migrator.register('lib', 1, 'Typo', 'CREATE UNIQUE INDEX CONCURRENTLY taken ON twice (a)');
CALL migrator.deploy('lib');
DROP INDEX taken;
CREATE INDEX taken ON twice (a);
CALL migrator.deploy('lib');
SELECT migrator.forget('lib');

-- Statements are counted alike when they are run and when they are passed over.
\set start 'INSERT INTO ran VALUES (''C:\\''); INSERT INTO ran VALUES (''D:\\''); SET escape_string_warning = off; SET standard_conforming_strings TO ''off'';'
SELECT migrator.register('lib', 1, 'Typo', :'start' || 'SELECT 1/0', transactional => false);
CALL migrator.deploy('lib');
SELECT migrator.register('lib', 1, 'Typo', :'start' || $$INSERT INTO ran VALUES ('it\'s;'); RESET ALL; INSERT INTO ran VALUES ('E:\'); SELECT ''$$, transactional => false);
CALL migrator.deploy('lib') \gset
TABLE ran;
