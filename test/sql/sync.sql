\i test/sql/fresh.psql
CREATE FUNCTION pg_temp.m(serial int, name text, more jsonb DEFAULT '{}') RETURNS jsonb
	RETURN jsonb_build_object('serial', serial, 'name', name, 'up', format('CREATE TABLE %s ()', name), 'down', format('DROP TABLE %s', name)) || more;
CREATE FUNCTION pg_temp.r(name text, n int) RETURNS jsonb
	RETURN jsonb_build_object('name', name, 'up', format('CREATE OR REPLACE VIEW %s AS SELECT %s AS n', name, n), 'down', 'DROP VIEW ' || name);
SELECT jsonb_build_array(pg_temp.m(2, 'b'), pg_temp.r('v', 2), pg_temp.m(1, 'a'), pg_temp.m(3, 'c')) AS main,
	jsonb_build_array(pg_temp.m(1, 'a', '{"down": "old"}'), pg_temp.r('v', 1)) AS older,
	jsonb_build_array(pg_temp.m(1, 'a'), pg_temp.m(2, 'b', '{"up": "CREATE TABLE b (x int)"}'), pg_temp.m(3, 'c'), pg_temp.r('v', 2)) AS edited,
	jsonb_build_array(pg_temp.m(1, 'a'), pg_temp.m(2, 'x'), pg_temp.m(4, 'y')) AS branch \gset

-- dry_run returns the same rows and changes nothing.
SELECT * FROM migrator.sync('app', :'branch', dry_run => true);
SELECT count(*) FROM migrator.status;
SELECT * FROM migrator.sync('app', :'branch');
-- Pending definitions follow the set.
SELECT * FROM migrator.sync('app', :'main');
SELECT * FROM migrator.sync('app', :'main');
-- Old code may not drop newer pending work.
SELECT * FROM migrator.sync('app', :'older', 'ignore_newer');
SELECT migrator.migrate_to_latest();

-- A database that is ahead is reported before any edit.
SELECT * FROM migrator.sync('app', jsonb_build_array(pg_temp.m(1, 'renamed'))); :state
SELECT * FROM migrator.sync('app', jsonb_build_array(pg_temp.m(1, 'a'), pg_temp.m(3, 'c'))); :state
SELECT * FROM migrator.sync('app', jsonb_build_array(pg_temp.m(1, 'a'), pg_temp.m(2, 'b'), pg_temp.m(3, 'd'))); :state
SELECT * FROM migrator.sync('app', :'edited'); :state

-- verify makes the same tests on names.
SELECT migrator.verify('app', '{a,b,c}'), migrator.verify('app', '{a,b,c,d,e}'), migrator.verify('new', '{a}');
SELECT migrator.verify('app', '{z}'); :state
SELECT migrator.verify('app', '{a,z,c}'); :state
SELECT migrator.verify('app', NULL); :state

-- ignore_newer writes nothing, but still notices an edit.
BEGIN READ ONLY;
SELECT * FROM migrator.sync('app', :'older', 'ignore_newer');
SELECT migrator.migrate_to_latest(), (SELECT down FROM migrator.applied WHERE serial = '1');
COMMIT;
SELECT * FROM migrator.sync('app', jsonb_build_array(pg_temp.m(1, 'a', '{"up": ""}')), 'ignore_newer'); :state

-- accept_edits repairs, and runs nothing.
SELECT * FROM migrator.sync('app', :'edited', 'accept_edits');
SELECT action, serial, detail FROM migrator.last_run;
SELECT count(*) FROM pg_attribute WHERE attrelid = 'b'::regclass AND attnum > 0;
SELECT * FROM migrator.sync('app', :'older', 'accept_edits'); :state

-- rewind undoes by time, in any namespace, with the stored down, and CONCURRENTLY in the plain form.
CREATE TABLE t (a int);
SELECT migrator.register('lib', 1, 'Index', 'CREATE INDEX t_a ON t (a)', 'DROP INDEX CONCURRENTLY t_a'), migrator.migrate_to_latest();
SELECT * FROM migrator.sync('app', :'branch', 'rewind', dry_run => true);
:tables
SELECT * FROM migrator.sync('app', :'branch', 'rewind');
:tables
SELECT migrator.migrate_to_latest('app');
-- An edited migration is not shared, and nor is one above a new serial.
SELECT * FROM migrator.sync('app', jsonb_build_array(pg_temp.m(1, 'a'), pg_temp.m(2, 'x'), pg_temp.m(3, 'c'), pg_temp.m(4, 'y')), 'rewind');
SELECT * FROM migrator.sync('app', jsonb_build_array(pg_temp.m(1, 'a'), pg_temp.m(2, 'x', '{"up": "", "down": null}')), 'rewind');
SELECT migrator.migrate_to_latest('app');
SELECT * FROM migrator.sync('app', :'main', 'rewind'); :state

-- A long list is cut short.
SELECT count(migrator.register('long', i, 'm', '')) FROM generate_series(1, 52) i;
SELECT migrator.baseline('long');
SELECT migrator.verify('long', '{}');

-- Every argument of register is a key.
SELECT * FROM migrator.sync('all', '[{"namespace": "all", "serial": "1.10", "name": "n", "up": "", "down": null, "depends_on": ["app"],
	"transactional": false, "condition": "SELECT true", "tags": ["seed"]}, {"name": "r", "up": "", "run": "always"}]');
SELECT migrator.register('all', '1.10', 'n', '', NULL, '{app}', false, 'SELECT true', '{seed}'), migrator.register_repeatable('all', 'r', '', run => 'always');

-- Bad input changes nothing.
SELECT * FROM migrator.sync('all', '{}'); :state
SELECT * FROM migrator.sync('all', '[{"serial": 1, "name": "a", "up": ""}, {"serial": 2, "name": "b", "up": "", "donw": ""}]'); :state
SELECT * FROM migrator.sync('all', '[{"seriall": 1, "name": "a", "up": ""}]'); :state
SELECT * FROM migrator.sync('all', '[{"serial": 1, "name": "a", "up": ""}, {"serial": "01", "name": "b", "up": ""}]'); :state
SELECT * FROM migrator.sync('all', '[]', 'shrug'); :state
\set VERBOSITY sqlstate
SELECT * FROM migrator.sync('all', NULL);
SELECT * FROM migrator.sync('all', '1');
SELECT * FROM migrator.sync('all', '[[]]');
SELECT * FROM migrator.sync('all', '[{}]');
SELECT * FROM migrator.sync('all', '[{"serial": null, "name": "a", "up": ""}]');
SELECT * FROM migrator.sync('all', '[{"serial": -1, "name": "a", "up": ""}]');
SELECT * FROM migrator.sync('all', '[{"serial": 1, "name": "a"}]');
SELECT * FROM migrator.sync('all', '[{"serial": 1, "name": 2, "up": ""}]');
SELECT * FROM migrator.sync('all', '[{"serial": 1, "name": "a", "up": "", "tags": "seed"}]');
SELECT * FROM migrator.sync('all', '[{"serial": 1, "name": "a", "up": "", "depends_on": [1]}]');
SELECT * FROM migrator.sync('all', '[{"serial": 1, "name": "a", "up": "", "transactional": "no"}]');
SELECT * FROM migrator.sync('all', '[{"serial": 1, "name": "a", "up": "", "run": "always"}]');
SELECT * FROM migrator.sync('all', '[{"namespace": "other", "name": "a", "up": ""}]');
SELECT * FROM migrator.sync('all', '[]', dry_run => NULL);
SELECT count(*) FROM migrator.status WHERE namespace = 'all';
