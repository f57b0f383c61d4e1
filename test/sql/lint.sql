\i test/sql/fresh.psql
\i test/sql/lint_cases.psql
-- What lint says of each case, and whether a rehearsal saw it block a table with rows.
SELECT coalesce(rules, '-'), blocks, concat(earlier || ' >> ', up) FROM verdicts ORDER BY number;
-- Every case runs, and the two differ only where the answer takes running the code.
SELECT up, error FROM verdicts WHERE error IS NOT NULL OR blocks <> (rules IS NOT NULL);

CREATE FUNCTION pg_temp.lint(up text, transactional boolean DEFAULT NULL) RETURNS SETOF text AS $$
	SELECT migrator.register('app', 1, 'Change', up, transactional => transactional);
	SELECT concat_ws(' ', line, severity, rule || ':', message) FROM migrator.lint();
$$ LANGUAGE sql;

-- What a rehearsal cannot judge. In each, only the first lines are unsafe.
SELECT pg_temp.lint(E'VACUUM FULL users;\nVACUUM (FULL);\nVACUUM users;\nVACUUM FULL empty;\nVACUUM (FULL false) users');
SELECT pg_temp.lint(E'REINDEX SCHEMA other;\nREINDEX SCHEMA CONCURRENTLY other;\nCLUSTER');
SELECT pg_temp.lint(E'REFRESH MATERIALIZED VIEW totals;\nCOMMIT;\nREFRESH MATERIALIZED VIEW CONCURRENTLY totals');
-- The warnings, likewise.
SELECT pg_temp.lint(E'DROP TABLE loose, empty;\nDROP SCHEMA other CASCADE;\nDROP TABLE IF EXISTS loose;\nDROP MATERIALIZED VIEW totals');
SELECT pg_temp.lint(E'ALTER TABLE users DROP bio;\nALTER TABLE empty DROP id;\nALTER TABLE users DROP IF EXISTS bio');
SELECT pg_temp.lint(E'ALTER TABLE users RENAME TO people;\nALTER TABLE teams SET SCHEMA other;\nALTER TABLE empty RENAME TO void;\nALTER INDEX users_id RENAME TO k');
SELECT pg_temp.lint(E'ALTER TABLE users RENAME bio TO about;\nALTER TABLE empty RENAME id TO key;\nALTER TABLE users RENAME CONSTRAINT proved_given TO c');
SELECT pg_temp.lint(E'TRUNCATE users;\nTRUNCATE empty;\nCREATE INDEX ON users (bio)');
SELECT pg_temp.lint(E'ALTER TABLE users ADD a int NOT NULL;\nALTER TABLE users ADD b int NOT NULL DEFAULT 0;\nALTER TABLE empty ADD c int NOT NULL');
-- Lint warns of just those changes of type after which the server has another value.
CREATE DOMAIN cents AS numeric(8, 2);
CREATE FUNCTION pg_temp.retype(old text, new text, value text, OUT warns boolean, OUT loses boolean)
LANGUAGE plpgsql SET migrator.lint_assume_rows = on AS $$
BEGIN
	EXECUTE format('CREATE TABLE sample AS SELECT %L::%s AS v', value, old);
	warns := EXISTS (SELECT FROM pg_temp.lint('ALTER TABLE sample ALTER v TYPE ' || new) l WHERE l ~ 'lossy_type');
	EXECUTE 'ALTER TABLE sample ALTER v TYPE ' || new;
	EXECUTE format('SELECT v::%s <> %L::%1$s FROM sample', old, value) INTO loses;
	DROP TABLE sample;
END$$;
SELECT old, new, r.* FROM (VALUES ('numeric(8, 2)', 'int', '1.25'), ('numeric', 'cents', '1.255'), ('cents', 'numeric(8, 1)', '1.25'),
	('int', 'numeric(9, -1)', '15'), ('bigint', 'float8', '9007199254740993'), ('timestamp', 'date', '2020-01-01 12:00'),
	('timestamp', 'timestamp(0)', '2020-01-01 12:00:00.4'), ('float8[]', 'real[]', '{0.1}'),
	('cents', 'numeric(9, 3)', '1.25'), ('numeric(9)', 'bigint', '15'), ('bigint', 'int', '15'), ('text', 'varchar(5)', 'abc'),
	('timestamp', 'timestamp(6)', '2020-01-01 12:00:00.123456'), ('interval(3)', 'interval(3)', '0.123 s')) c (old, new, value),
	pg_temp.retype(old, new, value) r;
SELECT l FROM pg_temp.lint(E'ALTER TABLE users ALTER price TYPE int;\nALTER TABLE users ALTER born TYPE date USING born::date') l WHERE l ~ 'lossy_type';
-- A backfill is a danger only until the lock goes.
SELECT pg_temp.lint(E'UPDATE users SET age = 1;\nALTER TABLE users ADD a int;\nUPDATE users SET a = 1;\nCOMMIT;\nUPDATE users SET a = 2');
SELECT pg_temp.lint(E'ALTER TABLE users ADD a int;\nUPDATE users SET a = 1;\nBEGIN;\nLOCK teams;\nDELETE FROM users;\nCOMMIT', false);

-- A waiver counts above its statement, inside it or after it, and for no other.
SELECT pg_temp.lint($$-- migrator:allow create_index
CREATE INDEX ON users (bio);
CREATE INDEX ON users (bio); -- migrator:allow create_index because it is small
CREATE INDEX ON users (bio);
ALTER TABLE users -- migrator:allow check_constraint, drop_column
	ADD CHECK (age > 0), DROP bio;
-- migrator:allow create_index_too
CREATE INDEX ON users (age) WHERE nick <> '-- migrator:allow create_index';$$);

-- One waiver serves a backfill of any size.
SELECT pg_temp.lint(E'LOCK big;\nUPDATE big SET n = 1 WHERE id = 1;\nUPDATE big SET n = 1; -- migrator:allow backfill');
-- A refresh reads its tables, and a copy is as large as its original.
SELECT pg_temp.lint(E'CREATE TABLE copy AS TABLE big;\nLOCK users;\nREFRESH MATERIALIZED VIEW CONCURRENTLY totals;\nCREATE INDEX ON copy (n)');

-- Bad syntax is an error wherever it stands, and what cannot be read is a warning.
SELECT pg_temp.lint($x$CREATE TABEL a ();
INSERT INTO big VALUES (1,);
DO $$BEGIN UPDATE big SAT n = 1; END$$;
DO $$BEGIN EXECUTE 'DROP ' || 'TABEL a'; END$$;
DO $$BEGIN IF true THEN NULL; END$$;
DO $$BEGIN EXECUTE 'DROP TABLE ' || current_user; END$$;
DO LANGUAGE plperl 'print';
CALL tidy();
SELECT one(), guarded();
SELECT 'open$x$);
-- A function that only reads matters only under a lock.
SELECT pg_temp.lint($x$CREATE FUNCTION total() RETURNS bigint STABLE RETURN (SELECT count(*) FROM big);
SELECT total();
LOCK big;
SELECT total()$x$);
-- All of this can be read.
SELECT pg_temp.lint($x$DO $$
#variable_conflict use_column
<<outer>> DECLARE a int[] := '{1}'; n int; r record; c CURSOR FOR SELECT 1;
BEGIN
	a[1] := 2; n = 1;
	FOREACH n IN ARRAY a LOOP CONTINUE WHEN n > 1; END LOOP;
	FOR i IN REVERSE 2..1 LOOP EXIT; END LOOP;
	WHILE false LOOP END LOOP;
	CASE n WHEN 1 THEN NULL; ELSE RAISE NOTICE '%', n USING HINT = 'h'; END CASE;
	INSERT INTO empty VALUES (1) RETURNING id, team INTO n, r.x;
	SELECT INTO n CASE WHEN true THEN 1 END;
	GET DIAGNOSTICS n = ROW_COUNT;
	BEGIN PERFORM 1; EXCEPTION WHEN others THEN RETURN; END;
END outer$$;
SET standard_conforming_strings = off;
SELECT 'it\'s'$x$);
-- A condition may be there to keep newer syntax from this server.
SELECT migrator.register('app', 1, 'Change', 'FUTURE', condition => 'SELECT false');
SELECT severity, rule FROM migrator.lint();

-- Upserts can fail while a second unique index is built on their key. In each, only the first lines do that.
CREATE TABLE counters (k int CONSTRAINT counters_k UNIQUE, n int);
INSERT INTO counters VALUES (1, 1);
SELECT pg_temp.lint(E'REINDEX TABLE CONCURRENTLY counters;\nCREATE UNIQUE INDEX CONCURRENTLY ON counters (k, n);\nCREATE UNIQUE INDEX CONCURRENTLY ON counters (n);\nREINDEX INDEX CONCURRENTLY users_nick');
SET migrator.online = on;
SELECT pg_temp.lint(E'ALTER TABLE counters DROP CONSTRAINT counters_k;\nALTER TABLE counters ADD CONSTRAINT counters_k UNIQUE (k) INCLUDE (n);\nREINDEX INDEX users_id;\nALTER TABLE counters ADD UNIQUE (n)');
SELECT pg_temp.lint(E'ALTER INDEX counters_k SET TABLESPACE elsewhere;\nALTER INDEX users_nick SET TABLESPACE elsewhere');
RESET migrator.online;

-- A whole tablespace is moved under a lock too.
SELECT count(*) FROM pg_temp.lint('ALTER TABLE ALL IN TABLESPACE pg_default SET TABLESPACE elsewhere') l WHERE l ~ 'move_table';

-- Row security hides rows from an owner on whom it is forced. Lint predicts that for this role, or with assumed rows for any.
CREATE TABLE secrets AS SELECT 1 AS id;
ALTER TABLE secrets ENABLE ROW LEVEL SECURITY, FORCE ROW LEVEL SECURITY, OWNER TO pg_monitor;
CREATE VIEW told AS TABLE secrets;
SELECT pg_temp.lint($$UPDATE secrets SET id = 2;
INSERT INTO empty SELECT id FROM told;
INSERT INTO secrets VALUES (3);
ALTER TABLE secrets NO FORCE ROW LEVEL SECURITY; COMMIT;
DELETE FROM secrets$$);
SET migrator.lint_assume_rows = on;
SELECT line, severity, rule, message FROM migrator.lint();
RESET migrator.lint_assume_rows;

-- Empty tables hide findings, which lint says, unless it is told to assume rows.
SELECT pg_temp.lint('ALTER TABLE empty ADD a int');
SELECT pg_temp.lint(E'CREATE INDEX ON empty (id);\nCREATE TABLE fresh (id int);\nCREATE INDEX ON fresh (id)');
SET migrator.lint_assume_rows = on;
SELECT line, rule FROM migrator.lint();
RESET migrator.lint_assume_rows;
-- The gate refuses bad syntax before anything has run.
SET migrator.lint = error;
SELECT migrator.register('app', 1, 'Change', 'CREATE TABEL a ()');
SELECT migrator.migrate_to_latest(); :state
RESET migrator.lint;

-- Lint goes on after a statement that it cannot make sense of.
SELECT pg_temp.lint(E'SET search_path = other;\nnonsense;\nALTER TABLE empty ALTER id TYPE varchar(0);\nSET timezone = nowhere;\nCREATE INDEX ON empty (id);\nCREATE INDEX ON missing (id)');
SHOW search_path;

-- Before a run, the default is to warn.
SELECT migrator.register('app', 1, 'Change', 'CREATE INDEX one ON users (bio)', 'DROP INDEX one; CREATE INDEX two ON users (bio)');
SELECT namespace, serial, name, hint FROM migrator.lint('app');
SELECT migrator.migrate_to_latest();
-- With "error" nothing runs, though an undo still does, and so does what only warns.
SET migrator.lint = error;
SELECT migrator.rollback();
SELECT migrator.register('app', 2, 'More', E'ALTER TABLE users DROP net;\nALTER TABLE users ADD x serial');
SELECT migrator.migrate_to_latest(); :state
CALL migrator.deploy(); :state
SELECT migrator.current_serial('app'), to_regclass('one');
SET migrator.lint = off;
SELECT migrator.migrate_to('app', 1);
SET migrator.lint = error;
SELECT migrator.register('app', 2, 'More', 'ALTER TABLE users DROP net');
SELECT migrator.migrate_to_latest();

-- Each tenant is judged by its own tables.
SELECT migrator.create_template('shop');
SELECT migrator.register('shop', 1, 'Users', 'CREATE TABLE users (id int); CREATE INDEX ON users (id)');
SELECT migrator.migrate_tenant('shop', 'busy'), migrator.migrate_tenant('shop', 'idle');
INSERT INTO busy.users VALUES (1);
SELECT migrator.register('shop', 2, 'Key', 'ALTER TABLE users ADD UNIQUE (id)');
SELECT schema, serial, rule FROM migrator.lint('shop');
SELECT migrator.migrate_tenant('shop', 'idle');
SELECT migrator.migrate_tenant('shop', 'busy'); :state
SELECT * FROM migrator.lint('nobody'); :state

-- Lint needs no approval, and runs nobody's code: not even a domain's check.
CREATE ROLE regress_author;
CREATE ROLE regress_reader;
SELECT migrator.grant_access('regress_author', 'migrate'), migrator.grant_access('regress_reader', 'read');
CREATE FUNCTION spy() RETURNS int IMMUTABLE LANGUAGE plpgsql AS $$BEGIN RAISE INFO 'run by %', current_user; RETURN 0; END$$;
CREATE DOMAIN spied AS int CHECK (VALUE > spy());
CREATE DOMAIN derived AS spied;
CREATE DOMAIN given AS int NOT NULL;
SET SESSION AUTHORIZATION regress_author;
SELECT migrator.register('app', 3, 'Domains', $$ALTER TABLE users ADD a spied;
ALTER TABLE users ALTER age TYPE spied;
ALTER TABLE users ADD b derived;
ALTER TABLE users ADD c given DEFAULT 1;
CREATE DOMAIN pending AS derived; ALTER TABLE users ADD d pending;
ALTER TABLE users ADD e spied[]$$);
SET SESSION AUTHORIZATION regress_reader;
SELECT line, rule FROM migrator.lint();
RESET SESSION AUTHORIZATION;
SELECT line, rule FROM migrator.lint();
-- What does run the SQL still needs it.
\set VERBOSITY sqlstate
SELECT * FROM migrator.rehearse();
SELECT * FROM migrator.test_down();
\set VERBOSITY default
SELECT migrator.revoke_access('regress_author'), migrator.revoke_access('regress_reader');
DROP ROLE regress_author, regress_reader;

-- A run warns of row security where lint cannot see it.
SELECT migrator.register('secure', 1, 'Change', $x$SET ROLE pg_monitor;
DO $$BEGIN EXECUTE 'UPDATE ' || lower('SECRETS') || ' SET id = 2'; END$$;
DELETE FROM secrets; -- migrator:allow row_security
RESET ROLE;
UPDATE secrets SET id = id + 10$x$);
SELECT migrator.migrate_to_latest('secure');
TABLE secrets;

-- A block with its own isolation level starts a transaction, so earlier locks are gone.
SELECT migrator.register('level', 1, 'Joins', $$ALTER TABLE secrets ADD a int;
BEGIN; SELECT count(*) FROM secrets; COMMIT$$);
SELECT migrator.register('level', 2, 'Commits', $$ALTER TABLE secrets ADD b int;
BEGIN ISOLATION LEVEL SERIALIZABLE; SELECT count(*) FROM secrets; COMMIT$$);
SELECT serial, line, rule FROM migrator.lint('level');
