\i test/sql/fresh.psql
\i test/sql/folder.psql
-- A new value is no edit.  What ran stays, with the undo that fits it.
\set folder '{"V1__a.sql": "CREATE TABLE ${t} (a ${type} NOT NULL);", "U1__a.sql": "DROP TABLE ${t};", "R__v.sql": "COMMENT ON SCHEMA public IS ''${t}'';"}'
SELECT test.load(:'folder', placeholders => '{"t": "one", "type": "double precision"}'), migrator.migrate_to_latest();
SELECT test.load(:'folder', placeholders => '{"t": "two", "type": "int"}'), migrator.migrate_to_latest();
SELECT up, down FROM migrator.applied;
-- An edit beside a placeholder still is one.
\set VERBOSITY sqlstate
SELECT test.load(replace(:'folder', ' NOT NULL', '')::json, placeholders => '{"t": "two", "type": "int"}');
\set VERBOSITY default

-- For what 0.1.0 stored, the file's text is not on record.
SELECT migrator.rollback_all(), test.load(:'folder', placeholders => '{"t": "one", "type": "int"}'), migrator.migrate_to_latest();
DELETE FROM migrator.as_written;
SELECT test.load(:'folder', placeholders => '{"t": "two", "type": "text"}');
SELECT up, down FROM migrator.applied;
\set VERBOSITY sqlstate
SELECT test.load(replace(:'folder', ' NOT NULL', '')::json, placeholders => '{"t": "one", "type": "int"}');
\set VERBOSITY default
SELECT migrator.rollback_all(), (SELECT count(*) FROM migrator.sync('app', '[]')), (SELECT count(*) FROM migrator.as_written);

-- A secret is stored by name, and stays text in a string constant.
\set SHOW_CONTEXT errors
SELECT migrator.set_secret('PW', $$it's a \ "s3cret"$$);
SELECT test.load($${"V1__s.sql": "CREATE TABLE s AS SELECT '${PW}'::text AS a, E'<${PW}>'::text AS b; -- ${PW}"}$$), migrator.migrate_to_latest();
TABLE s;
SELECT up FROM migrator.applied;
SELECT 's3cret'::migrator.secret;

-- No message shows it.
SELECT migrator.register('app', 2, 'e', $$SELECT '${migrator:secret:PW}'::int$$), migrator.migrate_to_latest();
SELECT migrator.register('app', 2, 'e', $$DO $x$ BEGIN RAISE NOTICE '%', (SELECT a FROM s); END $x$;
	ALTER TABLE s ADD UNIQUE (a); INSERT INTO s VALUES ('${migrator:secret:PW}')$$);
CALL migrator.deploy();
SELECT migrator.register('app', 2, 'e', $$DO $x$ BEGIN PERFORM '${migrator:secret:PW}'; END $x$;$$), migrator.migrate_to_latest();
SELECT migrator.set_secret('PW', 'S3cret');
SELECT migrator.register('app', 2, 'e', $$DO $x$ BEGIN PERFORM '${migrator:secret:PW}'::int; END $x$;$$), migrator.migrate_to_latest();
SELECT migrator.register('app', 2, 'e', $$TABLE ${migrator:secret:PW}$$), migrator.migrate_to_latest();

-- Nor does what is kept of a partial migration, which still resumes with it.
SELECT migrator.register('app', 2, 'e', $$SET app.key = '${migrator:secret:PW}'; COMMIT;
	CREATE TABLE k AS SELECT current_setting('app.key'), 1 / (SELECT count(*) - 1 FROM s)$$);
\set VERBOSITY sqlstate
CALL migrator.deploy();
SELECT settings FROM migrator.partial;
SELECT count(*) FROM migrator.log l WHERE l::text ~* 's3cret';
INSERT INTO s VALUES ('');
SELECT migrator.set_secret('PW', NULL);
CALL migrator.deploy();
\set VERBOSITY default
CALL migrator.deploy(migrator.with_secrets('app'::text, '{"PW": "S3cret"}')) \gset
TABLE k;

-- That value ended with its statement.
SELECT migrator.register('app', 3, 'e', $$SELECT '${migrator:secret:PW}'$$), migrator.migrate_to_latest(); :state
SELECT migrator.set_secret('PW', 'x');
SELECT migrator.register('app', 3, 'e', E'COPY s (a) FROM stdin;\n${migrator:secret:PW}\n'), migrator.migrate_to_latest(); :state
DISCARD ALL;
\set VERBOSITY sqlstate
SELECT migrator.register('app', 3, 'e', $$SELECT '${migrator:secret:PW}'$$), migrator.migrate_to_latest();
SELECT migrator.set_secret('no name', 'x');
SELECT migrator.with_secrets(1, 'not json');
