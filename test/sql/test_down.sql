\i test/sql/fresh.psql
SELECT count(migrator.register('app', serial, name, up, down)) FROM (VALUES
	(1, 'Good', 'CREATE TABLE users (id serial PRIMARY KEY, name text NOT NULL, age int DEFAULT 1); CREATE INDEX by_age ON users (age)', 'DROP TABLE users'),
	(2, 'Leaves', 'CREATE TYPE mood AS ENUM (''ok''); CREATE TABLE posts (m mood)', 'DROP TABLE posts'),
	(3, 'Loses', 'ALTER TABLE users DROP age', 'ALTER TABLE users ADD age int'),
	(4, 'Changes', 'ALTER TABLE users ALTER name TYPE varchar(9)', 'ALTER TABLE users ALTER name TYPE varchar'),
	(5, 'Fails', 'CREATE TABLE tags ()', E'SELECT 1;\nDROP TABLE tag'),
	(6, 'Irreversible', 'CREATE TABLE notes (id int PRIMARY KEY)', NULL),
	(7, 'LeavesRows', 'INSERT INTO notes VALUES (1)', ''),
	(8, 'TakesTooMuch', 'CREATE TABLE drafts ()', 'DROP TABLE drafts, notes'),
	(9, 'Concurrent', 'CREATE INDEX CONCURRENTLY by_name ON users (name); VACUUM users', 'DROP INDEX CONCURRENTLY by_name'),
	(10, 'MovesAColumn', 'ALTER TABLE notes ADD a int; ALTER TABLE users DROP id', 'ALTER TABLE notes DROP a; ALTER TABLE users ADD id serial PRIMARY KEY'),
	(11, 'Commits', 'SELECT 1', 'DO $$BEGIN COMMIT; END$$'),
	(13, 'BadUp', 'CREATE TABLE users ()', ''),
	(14, 'Unreached', '', '')
) m (serial, name, up, down);
SELECT migrator.register('app', 12, 'Skipped', 'DROP TABLE users', '', condition => 'SELECT false');
-- It goes on past a bad undo, from the schema that the ups have made.
SELECT serial, name, ok, detail FROM migrator.test_down();
:tables
SELECT count(*) FROM migrator.log;

-- Only what is pending is tested, repeatables included.
SELECT count(*) FROM migrator.sync('app', '[{"serial": 1, "name": "Good", "up": "CREATE TABLE t (a int)", "down": "nonsense"}]');
SELECT migrator.migrate_to_latest();
SELECT migrator.register_repeatable('app', 'view', 'CREATE OR REPLACE VIEW v AS TABLE t', 'DROP VIEW v');
SELECT namespace, serial, name, ok, detail FROM migrator.test_down('app');
SELECT migrator.set_forward_only(true);
SELECT * FROM migrator.test_down(); :state
