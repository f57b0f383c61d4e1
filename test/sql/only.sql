\i test/sql/fresh.psql
-- An undo can keep to some namespaces.  "reports" depends on app:2, and "jobs" on nothing.
SET client_min_messages = warning;
SELECT count(migrator.register('app', n, 'a' || n, format('CREATE TABLE a%s ()', n), format('DROP TABLE a%s', n)))
FROM generate_series(1, 3) n;
SELECT migrator.migrate_to_latest();
SELECT migrator.register('reports', 1, 'r1', 'CREATE VIEW r1 AS TABLE a2', 'DROP VIEW r1', '{app:2}'),
	migrator.register('reports', 2, 'r2', 'CREATE VIEW r2 AS TABLE r1', 'DROP VIEW r2'),
	migrator.register('jobs', 1, 'queue', 'CREATE TABLE queue AS SELECT 1 AS n', 'DROP TABLE queue'),
	migrator.migrate_to_latest();
RESET client_min_messages;
SELECT namespace, serial FROM migrator.plan_only('{app}', 1);
SELECT migrator.rollback_only('{app}', 2); :state
SELECT namespace, serial FROM migrator.plan_only('{app}', namespace => 'app', target => 1, dependents => true);
SELECT namespace, serial FROM migrator.plan_only('{app,reports}', everything => true);
SELECT count(*) FROM migrator.plan(undo => -1);
CALL migrator.revert_only('{app}', 1) \gset
SELECT migrator.rollback_only('{app}', 1, dependents => true);
:tables
\set VERBOSITY sqlstate
SELECT migrator.rollback_only('{app}', 2);
SELECT migrator.rollback_only('{}', 1);
SELECT migrator.rollback_only('{app}');
SELECT migrator.rollback_only('{nobody}', 1);
\set VERBOSITY default
SELECT migrator.migrate_to_latest();

-- A rewind takes what is built on the edited migration, and nothing else.
\set edited '[{"serial": 1, "name": "a1", "up": "CREATE TABLE a1 ()", "down": "DROP TABLE a1"}, {"serial": 2, "name": "a2", "up": "CREATE TABLE a2 (n int)", "down": "SELECT 1/0"}, {"serial": 3, "name": "a3", "up": "CREATE TABLE a3 ()", "down": "DROP TABLE a3"}]'
SELECT action, namespace, serial FROM migrator.sync('app', :'edited', 'rewind', dry_run => true);
SELECT action, namespace, serial FROM migrator.sync('app', :'edited', 'redo');
TABLE queue;
-- Unlike a rewind, a redo undoes nothing that the set merely lacks.
\set VERBOSITY sqlstate
SELECT migrator.sync('jobs', '[]', 'redo');
\set VERBOSITY default

-- The new down is used where the stored one is missing, empty or fails.
SET client_min_messages = warning;
SELECT count(migrator.register('dev', n, 'd', format('CREATE TABLE d%s ()', n), down))
FROM unnest(ARRAY[NULL, '-- to do', 'DROP TABLE typo']) WITH ORDINALITY u (down, n);
SELECT migrator.migrate_to_latest('dev');
RESET client_min_messages;
SELECT count(*) FROM migrator.sync('dev', (
	SELECT jsonb_agg(jsonb_build_object('serial', n, 'name', 'd', 'up', format('CREATE TABLE d%s (a int)', n), 'down', format('DROP TABLE d%s', n)))
	FROM generate_series(1, 3) n), 'redo');
:tables
