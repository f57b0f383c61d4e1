\i test/sql/fresh.psql
-- One migration that was applied by hand is recorded, and a skipped one stays skipped.
CREATE TABLE legacy (n int);
SELECT migrator.register('app', 1, 'legacy', 'CREATE TABLE legacy (n int)', 'DROP TABLE legacy', condition => 'SELECT false'),
	migrator.migrate_to_latest();
SELECT migrator.register('app', 2, 'hotfix', 'CREATE INDEX hot ON legacy (n)', 'DROP INDEX hot');
CREATE INDEX hot ON legacy (n);
SELECT migrator.mark('app', 2);
SELECT serial, outcome FROM migrator.applied;
SELECT migrator.mark('app', 1); :state
SELECT migrator.rollback(2), to_regclass('legacy'), to_regclass('hot');

SELECT migrator.mark('app', 2);
SELECT migrator.mark('app', 2, applied => false);
SELECT action, serial FROM migrator.log WHERE action ~ 'mark';
SELECT migrator.register('lib', 1, 'l', '', depends_on => '{app:2}');
\set VERBOSITY sqlstate
SELECT migrator.mark('app', 2, false);
SELECT migrator.mark('app', 9);
SELECT migrator.mark('app', 2, NULL);
SELECT migrator.mark('lib', 1);
\set VERBOSITY default

-- A partial migration that was finished by hand, a repeatable and a tenant
SELECT migrator.register('half', 1, 'h', 'CREATE TABLE h (); COMMIT; SELECT 1/0');
CALL migrator.deploy('half');
SELECT migrator.mark('half', 1), migrator.register_repeatable('half', 'v', 'SELECT 1/0'), migrator.mark('half', 'v');
SELECT name, state FROM migrator.status WHERE namespace = 'half';
CREATE SCHEMA acme;
SELECT migrator.create_template('shop'), migrator.register('shop', 1, 's', 'SELECT 1/0'), migrator.mark('shop', 1, schema => 'acme');
SELECT schema, current_serial, pending FROM migrator.tenants;

-- Seeds can be left out for good.
SELECT migrator.register('seeded', 1, 'a', 'CREATE TABLE a (n int)', 'DROP TABLE a'),
	migrator.register('seeded', 2, 'demo', 'INSERT INTO a VALUES (1)', 'SELECT 1/0', tags => '{seed}'),
	migrator.register('seeded', 3, 'b', 'CREATE TABLE b ()', 'DROP TABLE b');
CALL migrator.deploy('seeded', 2, skip_tags => '{seed}'); :state
SET migrator.skip_tags = 'seed';
SELECT serial FROM migrator.plan('seeded'); :state
SET migrator.omit_tags = 'other, seed';
SELECT migrator.migrate_to_latest('seeded');
RESET migrator.omit_tags;
RESET migrator.skip_tags;
SELECT migrator.migrate_to_latest('seeded'), (SELECT count(*) FROM a);
SELECT migrator.rollback(2);
SET migrator.tags = 'a b,,';

-- A history whose tables are gone is pointed out, unless migrations took them.
DROP TABLE a;
SELECT migrator.migrate_to('seeded', 1);
SET migrator.tags = none;
SELECT migrator.migrate_to_latest('seeded');
RESET migrator.tags;
SET client_min_messages = warning;
SELECT migrator.register('tidy', 1, 't', 'CREATE TABLE t1 (); CREATE TABLE t2 (); CREATE TEMP TABLE t3 ()'),
	migrator.register('tidy', 2, 't', 'DROP TABLE t1'), migrator.register('other', 1, 'o', 'ALTER TABLE t2 RENAME TO kept', depends_on => '{tidy:2}'),
	migrator.migrate_to_latest('other');
SELECT migrator.migrate_to_latest('tidy');
DROP TABLE kept;
SELECT migrator.migrate_to_latest('tidy');

-- An ordered list with no serials
\set list '[{"name": "create", "up": "CREATE TABLE c ()"}, {"name": "add", "up": "ALTER TABLE c ADD n int"}]'
SELECT count(*) FROM migrator.sync('list', :'list', dry_run => true);
SELECT action, serial, name FROM migrator.sync('list', migrator.chain(:'list'));
SELECT migrator.migrate_to_latest('list');
SELECT migrator.chain('[{"name": "v", "run": "always"}, {"name": "x", "depends_on": ["a"]}]');
\set VERBOSITY sqlstate
SELECT migrator.chain('[{"serial": 1}]');
SELECT migrator.chain('[1]');
SELECT migrator.chain(NULL);

-- A program can read where two histories part.
CREATE FUNCTION fields(call text, OUT state text, OUT ns text, OUT "position" text, OUT names text) LANGUAGE plpgsql AS $$
BEGIN
	EXECUTE call;
EXCEPTION WHEN others THEN
	GET STACKED DIAGNOSTICS state = RETURNED_SQLSTATE, ns = SCHEMA_NAME, "position" = COLUMN_NAME, names = TABLE_NAME;
END
$$;
SELECT * FROM fields($$SELECT migrator.verify('list', '{}')$$);
SELECT * FROM fields($$SELECT migrator.verify('list', '{create,other}')$$);
SELECT * FROM fields($$SELECT migrator.sync('list', migrator.chain('[{"name": "create", "up": "CREATE TABLE c ()"}]'))$$);
SELECT * FROM fields($$SELECT migrator.sync('list', migrator.chain('[{"name": "x", "up": ""}, {"name": "y", "up": ""}]'))$$);
