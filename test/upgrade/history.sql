-- A history with a row in every table. upgrade.pl runs this on the current
-- version, and 0.1.0.sql is what it left in that one, so neither may change.
SELECT migrator.register('auth', '1.10', 'Users', 'CREATE TABLE users (id int)', 'DROP TABLE users', tags => '{core}');
SELECT migrator.register('app', 0, 'Old', 'CREATE TABLE old ()', ''), migrator.baseline('app');
SELECT migrator.register('app', 1, 'Rows', 'INSERT INTO users VALUES (1), (1)', 'TRUNCATE users', '{auth}');
SELECT migrator.register('app', 2, 'Never', 'SELECT 1/0', condition => 'SELECT false');
SELECT migrator.register_repeatable('app', 'v', 'CREATE VIEW v AS TABLE users', 'DROP VIEW v', depends_on => '{auth}');
SELECT migrator.create_template('shop'), migrator.register('shop', 1, 'Orders', 'CREATE TABLE orders ()', 'DROP TABLE orders');
SELECT count(*) FROM migrator.load('files', '{01_first.sql}', ARRAY[E'-- migrate:up\nCREATE TABLE f ();\n-- migrate:down\nDROP TABLE f;'::bytea]);
SELECT migrator.migrate_to_latest(), migrator.migrate_tenant('shop', 'acme');
SELECT migrator.register_repeatable('app', 'v', 'CREATE OR REPLACE VIEW v AS TABLE users', 'DROP VIEW v', depends_on => '{auth}');
SELECT migrator.register('app', 3, 'Unique', 'SET work_mem = 777; CREATE UNIQUE INDEX CONCURRENTLY ON users (id)', 'DROP INDEX users_id_idx');
SELECT migrator.grant_access('reader', 'read'), migrator.set_forward_only(true), migrator.watch('log');
CALL migrator.deploy();
CREATE TABLE stray ();
