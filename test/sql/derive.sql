\i test/sql/fresh.psql
SET client_min_messages = warning;
SELECT migrator.register('app', 1, 'users', $$
	CREATE TYPE mood AS ENUM ('sad'); CREATE TABLE users (id int PRIMARY KEY, mail text UNIQUE, age int, m mood);
	INSERT INTO users VALUES (1, 'a', 7)$$);
SELECT migrator.register('app', 2, 'renames', $$
	ALTER TABLE users RENAME TO people; ALTER TABLE people RENAME mail TO email;
	ALTER INDEX users_mail_key RENAME TO once; ALTER TYPE mood RENAME VALUE 'sad' TO 'low'$$);
SELECT migrator.register('app', 3, 'drops', 'ALTER TABLE people DROP age; CREATE INDEX ON people (m)');
SELECT migrator.register('app', 4, 'rows', 'UPDATE people SET email = upper(email) WHERE false');
SELECT migrator.register('app', 5, 'own', 'CREATE TABLE own ()', 'DROP TABLE own CASCADE');

-- derive_down() keeps nothing.
SELECT serial, hazards, E'\n' || down FROM migrator.derive_down();
:tables

-- The setting stores an undo for those that have none, and a later load keeps it.
SET migrator.derive_down = on;
SELECT migrator.register_repeatable('app', 'view', 'CREATE VIEW mails AS SELECT email FROM people');
SELECT migrator.migrate_to_latest();
RESET migrator.derive_down;
SELECT migrator.register('app', 3, 'drops', 'ALTER TABLE people DROP age; CREATE INDEX ON people (m)');
SELECT name, down LIKE '-- Derived%' FROM migrator.definition ORDER BY 1;
SELECT migrator.rollback(4);
:tables
TABLE users;

-- What is no longer applied goes back to having none.
SELECT migrator.register('app', 3, 'drops', 'ALTER TABLE people DROP age; CREATE INDEX ON people (m)');
SELECT reversible FROM migrator.status WHERE serial = '3';

-- A table that the migration has made anew can be made anew again.
SELECT migrator.register('other', 1, 'table', 'CREATE TABLE t (n int)');
SELECT migrator.register('other', 2, 'partitioned', 'DROP TABLE t; CREATE TABLE t (n int) PARTITION BY LIST (n)');
SELECT migrator.register('other', 3, 'secret', $$
	CREATE FOREIGN DATA WRAPPER regress_w; CREATE SERVER regress_s FOREIGN DATA WRAPPER regress_w;
	CREATE USER MAPPING FOR PUBLIC SERVER regress_s OPTIONS (password 'x')$$);
SELECT migrator.register('other', 4, 'gone', 'DROP USER MAPPING FOR PUBLIC SERVER regress_s');
SELECT serial, hazards, E'\n' || down FROM migrator.derive_down('other');
SELECT migrator.register('other', 5, 'bad', 'SELECT 1 / 0');
SET client_min_messages = error;
SELECT count(*) FROM migrator.derive_down('other');
