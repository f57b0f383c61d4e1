\i test/sql/fresh.psql
-- test/t/online.pl compares the results with those of plain runs. This is the rest.
\set SHOW_CONTEXT errors
CREATE TABLE teams (id int PRIMARY KEY);
CREATE TABLE users (id int PRIMARY KEY, team int, email text, visits int DEFAULT 0);
CREATE TABLE tiny AS SELECT 1 AS id;
INSERT INTO teams VALUES (1);
INSERT INTO users SELECT i, 1, i || repeat('x', 60) FROM generate_series(1, 12000) i;
\set constraints 'SELECT conname, convalidated FROM pg_constraint WHERE conrelid = ''users''::regclass AND contype <> ''n'' ORDER BY 1;'
\set findings 'SELECT line, rule, message FROM migrator.lint(''app'');'
\set sql 'SELECT sql FROM migrator.plan_sql(''app'');'

SELECT migrator.register('app', 1, 'Tighten', $$-- Teams matter now.
ALTER TABLE users ADD FOREIGN KEY (team) REFERENCES teams, ADD UNIQUE (email); CREATE INDEX ON tiny (id);
ALTER TABLE users ALTER email SET NOT NULL$$, 'CREATE INDEX going_back ON users (team)');
-- It is off by default.
:findings
SET migrator.online = on;
SET migrator.lint = error;
-- The small table's index is built as it is written, and is no longer objected to.
:sql
:findings
-- A function cannot commit, so lint still refuses it.
SELECT migrator.migrate_to_latest();
:state
CALL migrator.deploy();
:constraints

-- An undo runs online too, as a watcher of statements sees.
CREATE FUNCTION tell() RETURNS event_trigger LANGUAGE plpgsql AS $$BEGIN
	RAISE NOTICE 'part: %', (SELECT part FROM migrator.progress WHERE pid = pg_backend_pid());
END$$;
CREATE EVENT TRIGGER tell ON ddl_command_start EXECUTE FUNCTION tell();
CALL migrator.revert(1);
SELECT migrator.sync('app', '[]');

-- So does each tenant that has a large table. One that is made by the same run is new.
SELECT migrator.create_template('shop');
SELECT migrator.register('shop', 1, 'Make', 'CREATE TABLE items AS SELECT generate_series(1, 40000) AS id');
CALL migrator.deploy_tenants('shop', '{old}');
SELECT migrator.register('shop', 2, 'Index', 'CREATE INDEX ON items (id)');
CALL migrator.deploy_tenants('shop', '{old,young}');
DROP EVENT TRIGGER tell;

-- What has no online form, or may not use one, is refused by lint as before.
SELECT migrator.register('app', 1, 'Whole', 'CREATE INDEX ON users (visits)', transactional => true);
CALL migrator.deploy();
SELECT migrator.register('app', 1, 'Whole', 'CLUSTER users USING users_pkey');
:findings

-- A state that must not be seen refuses the whole run, whatever migrator.lint is.
SET migrator.lint = off;
SELECT migrator.register('app', 1, 'Whole', 'CREATE TABLE harmless ()');
SELECT migrator.register('app', 2, 'Exposing', E'SAVEPOINT s;\nCREATE INDEX ON users (visits);\nRELEASE s');
:sql
:findings
SELECT migrator.preflight();
CALL migrator.deploy();
SELECT to_regclass('harmless');
SELECT migrator.sync('app', '[]');

-- Bad rows: the statement is taken back, and what came before it stays.
SELECT migrator.register('app', 1, 'Check', E'CREATE TABLE earlier ();\nALTER TABLE users ADD CHECK (id < 12000)');
CALL migrator.deploy();
:constraints
DELETE FROM users WHERE id = 12000;
CALL migrator.deploy();

-- Where a job had to wait for the other statements, those stay, and its helper goes.
SELECT migrator.register('app', 2, 'Move', $$ALTER TABLE users ADD contact text;
UPDATE users SET contact = email WHERE id > 1;
ALTER TABLE users ALTER contact SET NOT NULL;
UPDATE teams SET id = id$$);
CALL migrator.deploy();
:constraints
:sql
UPDATE users SET contact = '' WHERE contact IS NULL;
-- Its parts are stored, so it is finished even with the setting off.
SET migrator.online = off;
CALL migrator.deploy();
SELECT attname, attnotnull FROM pg_attribute WHERE attrelid = 'users'::regclass AND attname = 'contact';

-- Batches need no setting. Those that have committed stay, and are not run again.
SELECT migrator.register('app', 3, 'Count', $$-- migrator:batch 5000
UPDATE users SET visits = visits + 1 / team$$);
:sql
ALTER TABLE users DROP CONSTRAINT users_team_fkey;
UPDATE users SET team = 0 WHERE id = 11000;
CALL migrator.deploy();
SELECT visits, min(id), max(id) FROM users GROUP BY 1 ORDER BY 1;
-- It can be mended, but must stay a batch over that table.
SELECT migrator.register('app', 3, 'Count', 'UPDATE users SET visits = visits + 1');
CALL migrator.deploy();
-- Another batch cannot take its place, for it would then start over below.
SELECT migrator.register('app', 3, 'Count', $$-- migrator:batch 100
UPDATE users SET team = 1;
-- migrator:batch 5000
UPDATE users SET visits = visits + 1 / team;$$);
CALL migrator.deploy();
-- The same if it is mended on the way.
SELECT migrator.register('app', 3, 'Count', $$-- migrator:batch 100
UPDATE users SET team = 1;
-- migrator:batch 5000
UPDATE users SET visits = visits + 1;$$);
CALL migrator.deploy();
SELECT migrator.register('app', 3, 'Count', $$-- migrator:batch 100
UPDATE users SET visits = visits + 1;
$$);
-- A key above the highest at its start is left alone.
ALTER TABLE users DROP CONSTRAINT users_id_check;
INSERT INTO users (id, email, contact) VALUES (20000, '', '');
CALL migrator.deploy();
SELECT visits, min(id), max(id) FROM users GROUP BY 1 ORDER BY 1;
-- In a function it is one statement.
SELECT migrator.register('app', 4, 'Again', E'-- migrator:batch 100\nUPDATE users SET visits = 7');
SELECT migrator.migrate_to_latest();
SELECT visits, count(DISTINCT xmin::text) FROM users GROUP BY 1;

-- A cancel keeps the helpers for the next run. They go if the statement is edited or taken out.
SET migrator.online = on;
CREATE FUNCTION halt() RETURNS boolean IMMUTABLE LANGUAGE plpgsql AS 'BEGIN RAISE query_canceled; END';
SELECT migrator.register('app', 5, 'Halt', 'ALTER TABLE users ADD CONSTRAINT halts CHECK (id > 0 AND halt())');
CALL migrator.deploy();
:constraints
SELECT migrator.register('app', 5, 'Halt', 'ALTER TABLE users ADD CONSTRAINT halts_too CHECK (halt())');
CALL migrator.deploy();
:constraints
SELECT migrator.register('app', 5, 'Halt', '');
CALL migrator.deploy();
:constraints
SELECT count(*) FROM migrator.partial_form;

-- Two statements in a row have one commit between them.
SET migrator.online = on;
SELECT migrator.register('pair', 1, 'Two', E'CREATE INDEX a ON users (team);\nCREATE INDEX b ON users (email);');
SELECT sql FROM migrator.plan_sql('pair');

-- A table's size includes its TOAST.
CREATE TABLE documents (id int, body text);
ALTER TABLE documents ALTER body SET STORAGE EXTERNAL;
INSERT INTO documents VALUES (1, repeat('x', 1100000));
SELECT migrator.register('toast', 1, 'Index', 'CREATE INDEX ON documents (id)');
SELECT pg_relation_size('documents') < 100000 AS small_heap, sql FROM migrator.plan_sql('toast');
