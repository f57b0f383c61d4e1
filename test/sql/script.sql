\i test/sql/fresh.psql
CREATE TABLE t (a int);
-- Applies one script as the next migration.
CREATE FUNCTION pg_temp.run(up text) RETURNS int LANGUAGE sql SET client_min_messages = warning AS
$$ SELECT migrator.register('app', migrator.current_serial('app')::int + 1, 'm', up); SELECT migrator.migrate_to_latest() $$;
\set SHOW_CONTEXT never

-- Semicolons that end no statement.
SELECT pg_temp.run($s$DO $a$ BEGIN PERFORM $b$x;y$b$; INSERT INTO t VALUES (1); END $a$;$s$);
SELECT pg_temp.run($s$CREATE FUNCTION f(n int) RETURNS int BEGIN ATOMIC SELECT 0 AS end; SELECT CASE WHEN n > 0 THEN 2 END; END;
	CREATE OR REPLACE PROCEDURE p() BEGIN ATOMIC END; INSERT INTO t VALUES (f(1))$s$);
SELECT pg_temp.run($s$/* a; /* it's */ b; */ INSERT INTO t VALUES (3)$s$);
SELECT pg_temp.run($s$CREATE TABLE "x;" (a text DEFAULT E'\';', begin int); -- ;
	CREATE RULE r AS ON INSERT TO "x;" DO (INSERT INTO t VALUES (4); INSERT INTO t VALUES (5));;
	SELECT begin atomic FROM "x;"; INSERT INTO "x;" DEFAULT VALUES$s$);
SELECT pg_temp.run($s$SET standard_conforming_strings = off; SET escape_string_warning = off; INSERT INTO t VALUES (length('a\';bcd'))$s$);
SELECT array_agg(a) FROM t;
-- Nothing at all is recorded as a no-op.
SELECT pg_temp.run('/* later */'), pg_temp.run(''), pg_temp.run(';');
-- Statements and tokens larger than the lexer's window, and many across its edges.
TRUNCATE t;
SELECT pg_temp.run(format('INSERT INTO t VALUES (length(%L)); /* %s */ %s', repeat('é;', 200000), repeat(';', 70000), repeat('INSERT INTO t VALUES (length(''é;''));', 5000)));
SELECT a, count(*) FROM t GROUP BY a ORDER BY a;

-- BEGIN and COMMIT are absorbed, and ROLLBACK is refused before anything runs.
SELECT pg_temp.run('CREATE TABLE k (); COMMIT; SELECT 1/0;'); :state
CREATE SEQUENCE ran;
SELECT pg_temp.run('SELECT nextval(''ran''); CREATE TABLE k (); ROLLBACK;'); :state
SELECT to_regclass('k'), is_called FROM ran;
-- An absorbed COMMIT still ends SET LOCAL.
SELECT pg_temp.run($s$CREATE SCHEMA s; SET work_mem = 1000; BEGIN; SET LOCAL search_path = s; SET LOCAL work_mem = 2000; CREATE TABLE k1 (); COMMIT;
	CREATE TABLE k2 AS SELECT current_setting('work_mem')$s$);
SELECT to_regclass('s.k1'), * FROM public.k2;
SET enable_sort = off;
SET cpu_tuple_cost = 0.25;
SET bytea_output = escape;
SET application_name = 'caller';
SELECT pg_temp.run($s$SET LOCAL enable_sort = on; SET LOCAL cpu_tuple_cost = 1; SET LOCAL bytea_output = hex; SET LOCAL application_name = 'script'; COMMIT;
	CREATE TABLE k3 AS SELECT name, setting FROM pg_settings WHERE name IN ('enable_sort', 'cpu_tuple_cost', 'bytea_output', 'application_name')$s$);
SELECT * FROM k3 ORDER BY name;
RESET ALL;
-- A script has its own savepoints, and cannot reach the caller's.
TRUNCATE t;
SELECT pg_temp.run('SAVEPOINT a; INSERT INTO t VALUES (1); SAVEPOINT b; ROLLBACK TO a; INSERT INTO t VALUES (2); RELEASE a; SAVEPOINT c; INSERT INTO t VALUES (3)');
SELECT array_agg(a) FROM t;
BEGIN;
SAVEPOINT mine;
SELECT pg_temp.run('ROLLBACK TO mine'); :state
ROLLBACK;

-- CONCURRENTLY runs in the plain form on a table that nobody else can see yet.
SELECT pg_temp.run($s$CREATE TABLE n (a int); CREATE INDEX CONCURRENTLY n_a ON n (a); CREATE INDEX CONCURRENTLY n_b ON n (a);
	REINDEX INDEX CONCURRENTLY n_a; DROP INDEX CONCURRENTLY n_b; DROP INDEX CONCURRENTLY IF EXISTS n_c;
	CREATE TABLE whole (a int) PARTITION BY LIST (a); CREATE TABLE part PARTITION OF whole FOR VALUES IN (1);
	ALTER TABLE whole DETACH PARTITION part CONCURRENTLY$s$);
SELECT indexrelid::regclass, indisvalid FROM pg_index WHERE indrelid = 'n'::regclass;
SELECT pg_temp.run('CREATE TABLE k (a int) PARTITION BY LIST (a); CREATE INDEX CONCURRENTLY ON k (a)'); :state
-- Anything else that needs its own transaction is refused, beforehand if that can be known.
SELECT pg_temp.run('SELECT nextval(''ran''); CREATE INDEX CONCURRENTLY ON t (a)'); :state
SELECT pg_temp.run('SELECT nextval(''ran''); VACUUM'); :state
SELECT is_called FROM ran;
SELECT pg_temp.run('ALTER TABLE t RENAME TO u; CREATE INDEX CONCURRENTLY ON u (a)'); :state
SELECT pg_temp.run('DO $$BEGIN COMMIT; END$$'); :state
SELECT pg_temp.run('SET TRANSACTION ISOLATION LEVEL SERIALIZABLE'); :state
\set VERBOSITY sqlstate
SELECT pg_temp.run(up) FROM (VALUES ('REINDEX TABLE whole')) v (up);
SELECT pg_temp.run('REINDEX SCHEMA CONCURRENTLY public');
SELECT pg_temp.run('CLUSTER');
SELECT pg_temp.run('CREATE DATABASE regress_never');
SELECT pg_temp.run('ALTER DATABASE regress_never SET TABLESPACE pg_default');
SELECT pg_temp.run('ALTER SYSTEM RESET work_mem');
SELECT pg_temp.run('CREATE SUBSCRIPTION s CONNECTION ''host=/nowhere'' PUBLICATION p');
SELECT pg_temp.run('ALTER SUBSCRIPTION s REFRESH PUBLICATION');
SELECT pg_temp.run('ALTER SUBSCRIPTION s ADD PUBLICATION q');
SELECT pg_temp.run('ANALYZE t; REINDEX TABLE n; LOCK t; DROP SUBSCRIPTION IF EXISTS s');
-- What no call could run.
SELECT pg_temp.run('PREPARE TRANSACTION ''x''');
SELECT pg_temp.run('DISCARD ALL');
SELECT pg_temp.run('COPY t TO STDOUT');
SELECT pg_temp.run(E'COPY t FROM stdin; SELECT 1;\n1\n\\.');
\set VERBOSITY default
SELECT pg_temp.run(E'SELECT 1;\n\\connect other\nSELECT 2'); :state

-- pg_dump's output works, whatever the client's encoding.
CREATE TABLE words (a int, b text);
SELECT pg_temp.run(E'\\restrict abc\nSET client_encoding = ''LATIN1'';\nCOPY public.words (b, a) FROM stdin;\nit''s; é\t1\n/*\t2\n\\.\n\n' ||
	E'COPY words FROM stdin (FORMAT csv) WHERE a > 3;\r\n3,no\r\n4,"y,s"\r\n\\.\r\nINSERT INTO words VALUES (5);\n\\unrestrict abc\nCOPY words (a) FROM STDIN;\n6\n');
TABLE words;

-- Comments may follow a COPY on its line, and FREEZE needs no transaction of its own.
SELECT pg_temp.run(E'CREATE TABLE frozen (a int); COPY frozen FROM stdin (FREEZE); /* a /* b */ */ ; -- c\n7\n\\.');
TABLE frozen;
SELECT pg_temp.run(E'COPY words (a) FROM stdin; /* a */ SELECT 1;\n8\n\\.'); :state
-- Its filter cannot see a generated column.
CREATE TABLE doubled (a int, b int GENERATED ALWAYS AS (a * 2) STORED);
SELECT pg_temp.run(E'COPY doubled FROM stdin WHERE b > 2;\n2\n\\.'); :state
SELECT pg_temp.run(E'COPY doubled FROM stdin WHERE doubled IS NOT NULL;\n2\n\\.'); :state

-- A newer pg_dump's settings, and psql commands that change nothing in the database, are passed over.
TRUNCATE t;
SELECT pg_temp.run($s$\set ON_ERROR_STOP on
\echo 'it''s\n;' "a\b"
SET transaction_timeout = 0; INSERT INTO t VALUES (1); \timing on
  \pset pager off
\unset QUIET
INSERT INTO t VALUES (2)$s$);
SELECT array_agg(a) FROM t;
\set VERBOSITY terse
SELECT pg_temp.run('\echo a \\ INSERT INTO t VALUES (3);');
SELECT pg_temp.run('\echo `date`');
SELECT pg_temp.run('\set AUTOCOMMIT off');
SELECT pg_temp.run('\set name value');
\set VERBOSITY default

-- A script is split as the caller's standard_conforming_strings has it.
SET standard_conforming_strings = off;
SET escape_string_warning = off;
TRUNCATE words;
SELECT pg_temp.run($s$INSERT INTO words VALUES (1, 'it\'s'); INSERT INTO words VALUES (2, ';')$s$);
RESET standard_conforming_strings;
-- A SET LOCAL of it lasts until COMMIT.
SELECT pg_temp.run($s$BEGIN; SET LOCAL standard_conforming_strings = off; INSERT INTO words VALUES (3, '\''); COMMIT;
	INSERT INTO words VALUES (4, '\'); INSERT INTO words VALUES (5, ';')$s$);
RESET ALL;
TABLE words;

-- A character that cannot be seen is named, unless it is in a string.
CREATE FUNCTION pg_temp.hint(up text) RETURNS text LANGUAGE plpgsql AS
$$DECLARE hint text; BEGIN PERFORM pg_temp.run(up); EXCEPTION WHEN OTHERS THEN GET STACKED DIAGNOSTICS hint = PG_EXCEPTION_HINT; RETURN hint; END$$;
SELECT pg_temp.hint(up) FROM (VALUES (E'CREATE\u00A0TABLE k ()'), (E'SELECT 1;\nSELECT ''\u00A0''\nFROM t\u200B'),
	(E'SELECT 1;\n\uFEFFSELECT 2'), (E'DO $$BEGIN\u202FNULL; END$$'), (E'SELECT ''\u00A0'' FROM missing')) v (up);

-- Below the COPY command, rows would miss the shards of a table that Citus lists here.
BEGIN;
SET LOCAL allow_system_table_mods = on;
CREATE TABLE pg_catalog.pg_dist_partition (logicalrelid regclass);
INSERT INTO pg_dist_partition VALUES ('words');
SELECT pg_temp.run(E'COPY t FROM stdin;\n\\.');
SELECT pg_temp.run(E'COPY words FROM stdin;\n\\.'); :state
ROLLBACK;

-- Event triggers see each statement.
CREATE FUNCTION tell() RETURNS event_trigger LANGUAGE plpgsql AS $$BEGIN RAISE WARNING 'saw %', TG_TAG; END$$;
CREATE EVENT TRIGGER tell ON ddl_command_end EXECUTE FUNCTION tell();
SELECT pg_temp.run('CREATE TABLE seen (); DROP TABLE seen');
DROP EVENT TRIGGER tell;

-- An error keeps its SQLSTATE, and names the migration and the line.
\set SHOW_CONTEXT errors
SELECT migrator.register('bad', 1, 'Typo', E'SELECT\n''ééé'',\nnope;'), migrator.migrate_to_latest(); :state
SELECT migrator.register('bad', 1, 'Crlf', E'SELECT 1;\r\n-- why\r\n\r\nINSERT INTO t\r\nVALUES (1/0);'), migrator.migrate_to_latest(); :state
SELECT migrator.register('bad', 1, 'Quote', E'SELECT 1;\nSELECT ''open;\nSELECT 2;'), migrator.migrate_to_latest(); :state
SELECT migrator.register('bad', 1, 'Row', E'\nCOPY t FROM stdin;\n1\nx\n\\.'), migrator.migrate_to_latest(); :state
-- A position holds where CONCURRENTLY has been taken out.
SELECT migrator.register('bad', 1, 'Plain', 'CREATE TABLE k (); CREATE INDEX concurrently ON k ((nope + 1))'), migrator.migrate_to_latest();
-- The lexer's notices come once.
SELECT migrator.register('long', 1, 'Name', 'CREATE TABLE ' || repeat('n', 64) || ' ()'), migrator.migrate_to_latest();
-- A script's own statement_timeout is honoured.
SELECT migrator.register('bad', 1, 'Slow', 'SET statement_timeout = 50; SELECT pg_sleep(300)'), migrator.migrate_to_latest(); :state
SELECT migrator.register('slow', 1, 'Slow', 'SET statement_timeout = 200; SET statement_timeout = ''1h''; SELECT pg_sleep(300)');
SET statement_timeout = 1000;
\set VERBOSITY terse
SELECT migrator.migrate_to_latest(); :state
