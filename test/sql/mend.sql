\i test/sql/fresh.psql
SELECT count(migrator.register('app', i, 'm' || i, format('CREATE TABLE t%s ()', i), format('DROP TABLE t%s', i))) FROM generate_series(1, 3) i;

-- baseline records a prefix without running it: by serial, by names, or all.
BEGIN;
SELECT migrator.baseline('app');
ROLLBACK;
BEGIN;
SELECT migrator.baseline('app', names => '{m1}'), migrator.current_serial('app');
ROLLBACK;
SELECT migrator.baseline('app', names => '{m1,other}'); :state
SELECT migrator.baseline('app', names => '{m1,m2,m3,m4}'); :state
SELECT migrator.baseline('app', 4); :state
SELECT migrator.baseline('app', 1, '{m1}'); :state
SELECT migrator.baseline('none'); :state
SELECT migrator.baseline('app', 2);
SELECT migrator.baseline('app', 3); :state
SELECT migrator.migrate_to_latest();
SELECT application_order, serial, outcome, duration IS NULL FROM migrator.applied;
:tables

-- repair accepts an edit, and the text that ran is kept.
SELECT migrator.repair('app', 3, 'CREATE TABLE t3 (a int)');
SELECT migrator.register('app', 3, 'm3', 'CREATE TABLE t3 (a int)', 'DROP TABLE t3');
SELECT up FROM migrator.superseded JOIN migrator.history USING (namespace, kind, key, checksum);
SELECT migrator.repair('app', 3, 'CREATE TABLE t3 (a int)');
SELECT migrator.repair('app', 3, NULL); :state
SELECT migrator.register('app', 4, 'm4', '');
SELECT migrator.repair('app', 4, 'SELECT'); :state

-- After the schema is dropped, forget makes all pending again.
DROP SCHEMA public CASCADE;
CREATE SCHEMA public;
SELECT migrator.forget('app');
SELECT migrator.migrate_to_latest();
:tables
SELECT migrator.forget('none'); :state
SELECT action, serial, role = current_user, logged_at <= clock_timestamp() FROM migrator.log;

-- With nothing to do there is no lock and no write.
BEGIN READ ONLY;
SELECT migrator.register('app', 4, 'm4', ''), migrator.migrate_to_latest(), migrator.migrate_to('app', 4);
SELECT count(*), pg_current_xact_id_if_assigned() FROM pg_locks WHERE locktype = 'advisory' AND pid = pg_backend_pid();
SAVEPOINT s;
SELECT migrator.register('app', 5, 'm5', ''); :state
ROLLBACK TO s;
SELECT migrator.forget('app'); :state
ROLLBACK;

-- baseline wants what a namespace needs to be there first, unless each needs the other.
SELECT migrator.register('blog', 1, 'm', '', depends_on => '{auth}');
SELECT migrator.baseline('blog'); :state
SELECT migrator.register('auth', 1, 'm', '');
SELECT migrator.baseline('blog'); :state
BEGIN;
SELECT migrator.baseline('auth'), migrator.baseline('blog');
ROLLBACK;
SELECT migrator.register('auth', 2, 'm2', '', depends_on => '{mail}'), migrator.register('mail', 1, 'm', '', depends_on => '{blog}');
SELECT migrator.baseline('blog');
