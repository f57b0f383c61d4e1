\i test/sql/fresh.psql
\set tenants 'SELECT schema, current_serial, pending, last_error, partial FROM migrator.tenants;'
SELECT migrator.create_template('shop'), migrator.create_template('shop'),
	migrator.register('core', 1, 'Plans', 'CREATE TABLE plans (id int PRIMARY KEY)', 'DROP TABLE plans'),
	migrator.register('shop', 1, 'Orders', 'CREATE TABLE orders (id int, plan int REFERENCES plans)', 'DROP TABLE orders', '{core}'),
	migrator.register_repeatable('shop', 'totals', 'CREATE OR REPLACE VIEW totals AS SELECT count(*) FROM orders', 'DROP VIEW totals', depends_on => '{shop}');

-- A template may depend on the database, and is never applied to it.
SELECT migrator.migrate_tenant('shop', 'acme'); :state
SELECT migrator.migrate_to_latest();
SELECT migrator.migrate_to_latest('shop'); :state
SELECT namespace, name, state FROM migrator.status;

-- A sign-up and its schema commit together.
BEGIN;
SELECT migrator.migrate_tenant('shop', 'acme');
ROLLBACK;
SELECT to_regnamespace('acme'), (SELECT count(*) FROM migrator.tenants);
SET client_min_messages = warning;
CREATE TABLE accounts (name text);
CREATE FUNCTION sign_up() RETURNS trigger LANGUAGE plpgsql AS $$BEGIN PERFORM migrator.migrate_tenant('shop', NEW.name); RETURN NULL; END$$;
CREATE TRIGGER sign_up AFTER INSERT ON accounts FOR EACH ROW EXECUTE FUNCTION sign_up();
INSERT INTO accounts VALUES ('acme'), ('Big, "Co"; --'), ('é');
SELECT schemaname FROM pg_tables WHERE tablename = 'orders' ORDER BY 1;
BEGIN READ ONLY;
SELECT migrator.migrate_tenant('shop', 'acme'), current_setting('search_path');
COMMIT;

-- A list of schemas is a canary, and may bring in new ones.
RESET client_min_messages;
SELECT migrator.register('shop', 2, 'Unique', 'CREATE UNIQUE INDEX CONCURRENTLY ON orders (id)', 'DROP INDEX orders_id_idx');
SELECT migrator.migrate_tenant('shop', 'acme'); :state
CALL migrator.deploy_tenants('shop', '{é,new}') \gset
SET client_min_messages = warning;
:tenants

-- A broken tenant stops the rollout, or is recorded while the others go on.
INSERT INTO "Big, ""Co""; --".orders VALUES (1), (1);
CALL migrator.deploy_tenants('shop'); :state
SELECT current_serial FROM migrator.tenants WHERE schema = 'acme';
CALL migrator.deploy_tenants('shop', on_error => 'continue') \gset
\echo :failed
:tenants
SELECT action, schema, serial, sqlstate FROM migrator.log WHERE run_id = :run_id;
TRUNCATE "Big, ""Co""; --".orders;
CALL migrator.deploy_tenants('shop') \gset
:tenants
SELECT count(*), count(*) FILTER (WHERE indisvalid) FROM pg_index JOIN pg_class ON oid = indexrelid WHERE relname LIKE 'orders%';
-- The text is stored once.
SELECT count(*) FROM migrator.definition WHERE namespace = 'shop';

-- What any tenant has applied is fixed, and so is what it depends on.
\set VERBOSITY terse
SELECT migrator.register('shop', 2, 'Unique', ''); :state
SELECT migrator.unregister('shop', 2); :state
SELECT * FROM migrator.sync('shop', '[]'); :state
SELECT * FROM migrator.sync('shop', '[]', 'rewind'); :state
SELECT migrator.rollback_all(); :state
SELECT migrator.verify('shop', '{Orders,Unique,Next}');

-- Each tenant has its own history.
SELECT migrator.rollback_tenant('shop', 'acme'), migrator.rollback_tenant('shop', 'new', 2);
:tenants
SELECT migrator.rollback_tenant('shop', 'new'); :state
SELECT migrator.rollback_tenant('shop', 'nobody'); :state

-- RESET goes back to the tenant's path, and a script's own timeout is one tenant's failure.
SELECT migrator.create_template('odd'), migrator.register('odd', 1, 'Reset', 'RESET ALL; CREATE TABLE k1 (); SET search_path = public; RESET search_path; CREATE TABLE k2 ()'),
	migrator.register('odd', 2, 'Slow', $$SET statement_timeout = 300; SELECT pg_sleep(600) WHERE current_schema = 'slow'$$);
CALL migrator.deploy_tenants('odd', '{slow,quick}', 'continue') \gset
SELECT to_regclass('quick.k1'), to_regclass('quick.k2'), migrator.forget_tenant('odd', 'slow'), migrator.forget_tenant('odd', 'quick');

-- A dropped schema is not made again behind its history's back.
DROP SCHEMA acme CASCADE;
SELECT migrator.migrate_tenant('shop', 'acme'); :state
SELECT migrator.forget_tenant('shop', 'acme'), migrator.migrate_tenant('shop', 'acme');
SELECT migrator.forget_tenant('shop', 'nobody'); :state

-- A schema that is closed to the caller does not send its tables to the next in the path.
CREATE ROLE regress_signup;
CREATE SCHEMA closed;
SELECT migrator.grant_access('regress_signup', 'migrate');
SET SESSION AUTHORIZATION regress_signup;
SELECT migrator.migrate_tenant('shop', 'closed'); :state
RESET SESSION AUTHORIZATION;
DROP OWNED BY regress_signup;
DROP ROLE regress_signup;

SELECT migrator.register('odd', 3, 'Needy', '', depends_on => '{nothing}');
CALL migrator.deploy_tenants('odd', '{needy}');
SELECT action, namespace, schema, sqlstate FROM migrator.last_run;

SELECT migrator.migrate_tenant('core', 'acme'); :state
SELECT migrator.create_template('core'); :state
SELECT migrator.forget('shop'); :state
SELECT migrator.baseline('shop'); :state
SELECT migrator.register('core', 2, 'Backwards', '', depends_on => '{shop}'), migrator.migrate_to_latest(); :state
SELECT migrator.migrate_tenant('shop', repeat('x', 64)); :state
\set VERBOSITY sqlstate
SELECT migrator.migrate_tenant('shop', '');
SELECT migrator.migrate_tenant('shop', '$user');
SELECT migrator.migrate_tenant('shop', 'pg_catalog');
SELECT migrator.migrate_tenant('shop', 'migrator');
SELECT migrator.migrate_tenant('shop', NULL);
CALL migrator.deploy_tenants('shop', '{fine,NULL}');
CALL migrator.deploy_tenants('shop', '{fine,pg_temp}');
CALL migrator.deploy_tenants('shop', on_error => 'shrug');
CALL migrator.deploy_tenants('none');
BEGIN;
CALL migrator.deploy_tenants('shop');
ROLLBACK;
SELECT to_regnamespace('fine');

-- Schemas that were built some other way become tenants by a baseline.
\set VERBOSITY default
SELECT migrator.create_template('old');
SELECT count(migrator.register('old', i, 'm' || i, format('CREATE TABLE t%s ()', i), format('DROP TABLE t%s', i))) FROM generate_series(1, 3) i;
CREATE SCHEMA first CREATE TABLE t1 ();
CREATE SCHEMA second CREATE TABLE t1 () CREATE TABLE t2 ();
SELECT migrator.baseline('old', 1, schema => 'first'), migrator.baseline('old', names => '{m1,m2}', schema => 'second');
SELECT schema, current_serial, pending FROM migrator.tenants WHERE namespace = 'old' ORDER BY 1;
SELECT migrator.baseline('old', schema => 'first'); :state
SELECT migrator.baseline('old', schema => 'third'); :state
SELECT migrator.baseline('core', schema => 'first'); :state
CALL migrator.deploy_tenants('old') \gset
SELECT migrator.rollback_tenant('old', 'second', 2);

-- A rewind would leave a departed repeatable in the tenants, with no undo.
SELECT migrator.create_template('views'), migrator.register_repeatable('views', 'v', 'CREATE VIEW v AS SELECT', 'DROP VIEW v');
SELECT migrator.migrate_tenant('views', 'first');
SELECT * FROM migrator.sync('views', '[]', 'rewind'); :state
