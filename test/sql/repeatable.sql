\i test/sql/fresh.psql
SELECT migrator.register('app', 1, 'T', 'CREATE TABLE t (a int)', 'DROP TABLE t'), migrator.register('zoo', 1, 'Z', '', ''),
	migrator.register_repeatable('app', 'a_top', 'CREATE OR REPLACE VIEW top AS TABLE base', 'DROP VIEW top', depends_on => '{app/base}'),
	migrator.register_repeatable('app', 'base', 'CREATE OR REPLACE VIEW base AS TABLE t', 'DROP VIEW base', depends_on => '{app:1}'),
	migrator.register_repeatable('app', 'count', 'INSERT INTO t VALUES (1)', run => 'always');

-- They run after every versioned migration, by dependency and then by name.
SELECT position, namespace, serial, name, kind FROM migrator.pending;
SELECT migrator.migrate_to_latest();
SELECT migrator.migrate_to_latest();
SELECT count(*) FROM t;
SELECT count(*) FROM migrator.applied;

-- on_change compares with the latest run, so going back to an earlier text runs it too.
SELECT migrator.unregister_repeatable('app', 'count');
SELECT migrator.register_repeatable('app', 'base', 'CREATE OR REPLACE VIEW base AS TABLE t -- 2', 'DROP VIEW base', depends_on => '{app:1}');
SELECT name, state FROM migrator.status WHERE kind = 'repeatable';
SELECT migrator.migrate_to_latest();
SELECT migrator.register_repeatable('app', 'base', 'CREATE OR REPLACE VIEW base AS TABLE t', 'DROP VIEW base', depends_on => '{app:1}');
SELECT migrator.migrate_to_latest(), migrator.migrate_to_latest();

-- They stay through a rollback, unless they depend on what it undoes. Dependents go first,
-- though "base" ran last, and each with the down of the version that ran.
SELECT migrator.rollback();
SELECT migrator.register_repeatable('app', 'a_top', 'CREATE VIEW other AS TABLE base', 'DROP VIEW other', depends_on => '{app/base}');
SELECT migrator.rollback();
:tables

-- rollback_all undoes them all first. One with no down is only forgotten.
SELECT migrator.register_repeatable('zoo', 'free', 'CREATE VIEW free AS TABLE t', 'DROP VIEW free'), migrator.register_repeatable('zoo', 'no_down', '');
SELECT migrator.migrate_to_latest();
SELECT migrator.rollback_all();
SELECT count(*) FROM migrator.status WHERE state <> 'pending';

-- A target stops short of them, and a versioned migration cannot need one.
SELECT migrator.migrate_to('app', 1);
SELECT migrator.register('zoo', 1, 'Z', '', '', '{app/base}');
SELECT migrator.migrate_to_latest(); :state
SELECT migrator.unregister_repeatable('app', 'count'); :state
SELECT migrator.register('zoo', 1, 'Z', ''), migrator.register_repeatable('app', 'base', '', depends_on => '{app/a_top}');
SELECT migrator.migrate_to_latest(); :state
