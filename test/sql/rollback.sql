\i test/sql/fresh.psql
CREATE FUNCTION pg_temp.add(namespace text, serial int, depends_on text[] DEFAULT '{}') RETURNS text
	RETURN migrator.register(namespace, serial, 'm', format('CREATE TABLE %s%s ()', namespace, serial), format('DROP TABLE %s%s', namespace, serial), depends_on);
SELECT pg_temp.add('a', 1), pg_temp.add('b', 1), migrator.migrate_to_latest(), pg_temp.add('a', 2), pg_temp.add('b', 2), migrator.migrate_to_latest();

-- Rollback goes by time, through every namespace.
SELECT position, direction, namespace, serial FROM migrator.plan('a', 1);
SELECT position, direction, namespace, serial FROM migrator.plan(undo => 2);
SELECT * FROM migrator.plan('a', undo => 2); :state
SELECT migrator.rollback();
SELECT migrator.rollback_to('a', 1);
:tables
SELECT migrator.rollback_to('a', 1), migrator.rollback(0), (SELECT count(*) FROM migrator.last_run);
-- migrate_to goes whichever way it has to; serial 0 is the state before the first.
SELECT migrator.migrate_to('b', 2);
SELECT migrator.migrate_to('b', 1);
SELECT migrator.migrate_to('b', migrator.current_serial('nothing yet'));
SELECT migrator.migrate_to('b', 0);
SELECT migrator.migrate_to_latest();
SELECT application_order, namespace, serial FROM migrator.applied;
SELECT migrator.rollback_to('a', 7); :state
SELECT migrator.rollback(5); :state
SELECT migrator.rollback(-1); :state
SELECT migrator.rollback(NULL); :state
SELECT pg_temp.add('a', 3);
SELECT migrator.rollback_to('a', 3); :state

-- An irreversible step is refused before any undo runs, which the sequence would show.
CREATE SEQUENCE undone;
SELECT migrator.register('a', 3, 'm', ''), migrator.register('a', 4, 'm', '', 'SELECT nextval(''undone'')'), migrator.migrate_to_latest();
SELECT migrator.rollback(2); :state
SELECT is_called FROM undone;
-- An empty down is a no-op.
SELECT migrator.register('a', 3, 'm', '', ''), migrator.rollback(2);

-- A failing undo changes nothing, and is mended by registering again.
SELECT migrator.register('a', 2, 'm', 'CREATE TABLE a2 ()', E'-- oops\nDROP TABLE a22');
SELECT migrator.rollback_all(); :state
:tables
SELECT pg_temp.add('a', 2);

-- The database can be set to refuse every undo.
SELECT migrator.set_forward_only(true), migrator.set_forward_only(true);
SELECT migrator.rollback(); :state
\set VERBOSITY sqlstate
SELECT migrator.migrate_to('a', 1);
CALL migrator.revert(1);
SELECT * FROM migrator.sync('b', '[]', 'rewind');
SELECT * FROM migrator.sync('b', '[]', 'rewind', dry_run => true);
SELECT migrator.set_forward_only(NULL);
\set VERBOSITY default
SELECT migrator.set_forward_only(false);

-- It is all part of the calling transaction.
BEGIN;
SELECT migrator.rollback_all();
:tables
ROLLBACK;
:tables
SELECT string_agg(concat_ws(' ', action, namespace || ':' || serial, sqlstate), ', ' ORDER BY position) FROM migrator.log GROUP BY run_id ORDER BY run_id;

-- A migration whose condition is false is recorded, satisfies others and has nothing to undo.
\i test/sql/fresh.psql
SELECT migrator.register('a', 1, 'Old', 'CREATE TABLE old ()', 'DROP TABLE old', condition => 'SELECT to_regclass(''old'') IS NULL'),
	migrator.register('a', 2, 'Never', 'VACUUM; syntax from the future', condition => 'SELECT to_regclass(''old'') IS NULL'),
	migrator.register('b', 1, 'After', '', '', '{a:2}', condition => 'SELECT migrator.is_applied(''a'', 2)');
SELECT migrator.migrate_to_latest();
SELECT namespace, serial, state, reversible FROM migrator.status;
SELECT action, serial FROM migrator.last_run;
SELECT migrator.rollback_all();
SELECT migrator.register('a', 1, 'Old', '', condition => 'SELECT NULL::boolean');
SELECT migrator.migrate_to_latest(); :state
\set VERBOSITY sqlstate
SELECT migrator.register('a', 1, 'Old', '', condition => 'SELECT 1'), migrator.migrate_to_latest();
SELECT migrator.register('a', 1, 'Old', '', condition => 'SELECT true WHERE false'), migrator.migrate_to_latest();
SELECT migrator.register('a', 1, 'Old', '', condition => 'VALUES (true), (true)'), migrator.migrate_to_latest();
SELECT migrator.register('a', 1, 'Old', '', condition => 'CREATE TABLE k (); SELECT true'), migrator.migrate_to_latest();
