\i test/sql/fresh.psql
\i test/sql/folder.psql
SET timezone = 'UTC';
\set history 'SELECT application_order, serial, outcome, CASE WHEN applied_at < ''2021-01-01'' THEN to_char(applied_at, ''YYYY-MM-DD'') END, nullif(applied_by, current_user), extract(epoch FROM duration)::float FROM migrator.applied;'
\set reset 'SELECT FROM migrator.forget(''app'');'
\set numbered '{"1_a.sql": "SELECT 1;\\n", "2_b.sql": "SELECT 2;\\n", "3_c.sql": "SELECT 3;\\n"}'

SELECT test.load(:'numbered');
SELECT migrator.adopt('app');
:state

-- Supabase
CREATE SCHEMA supabase_migrations;
CREATE TABLE supabase_migrations.schema_migrations (version text PRIMARY KEY, statements text[], name text);
INSERT INTO supabase_migrations.schema_migrations VALUES ('002'), ('001');
SELECT * FROM migrator.foreign_history();
SELECT migrator.adopt('app');
:history
SELECT migrator.migrate_to_latest();
SELECT migrator.adopt('app');
:state
SELECT action, serial FROM migrator.log;
TABLE supabase_migrations.schema_migrations;
:reset

-- golang-migrate keeps a high-water mark.
CREATE TABLE schema_migrations (version bigint PRIMARY KEY, dirty boolean NOT NULL);
INSERT INTO schema_migrations VALUES (2, true);
SELECT migrator.adopt('app');
DROP TABLE supabase_migrations.schema_migrations;
SELECT migrator.adopt('app');
:state
UPDATE schema_migrations SET version = 4, dirty = false;
SELECT migrator.adopt('app');
:state
UPDATE schema_migrations SET version = 2;
SELECT migrator.adopt('app');
:history
:reset
DROP TABLE schema_migrations;

-- sqlx, which ran 2 before 1, and 2 from a checkout with CRLF
CREATE TABLE _sqlx_migrations (version bigint PRIMARY KEY, description text NOT NULL,
	installed_on timestamptz NOT NULL DEFAULT now(), success boolean NOT NULL,
	checksum bytea NOT NULL, execution_time bigint NOT NULL);
SELECT * FROM migrator.foreign_history();
INSERT INTO _sqlx_migrations VALUES
	(1, 'a', '2020-01-02', true, sha384('SELECT 1;\012'), 1500000000),
	(2, 'b', '2020-01-01', true, sha384('SELECT 2;\015\012'), -1),
	(3, 'c', '2020-01-03', false, sha384('SELECT 30;\012'), 1);
SELECT migrator.adopt('app');
UPDATE _sqlx_migrations SET success = true;
SELECT migrator.adopt('app');
:state
SELECT migrator.adopt('app', check_checksums => false);
:history
:reset
DROP TABLE _sqlx_migrations;

-- goose: the latest row of a version decides.
CREATE TABLE goose_db_version (id serial PRIMARY KEY, version_id bigint NOT NULL,
	is_applied boolean NOT NULL, tstamp timestamp DEFAULT now());
INSERT INTO goose_db_version (version_id, is_applied) VALUES (0, true);
SELECT * FROM migrator.foreign_history();
INSERT INTO goose_db_version (version_id, is_applied, tstamp) VALUES
	(1, true, '2020-01-01'), (2, true, '2020-01-02'), (2, false, '2020-01-03'),
	(3, true, '2020-01-04'), (7, true, '2020-01-05');
SELECT migrator.adopt('app');
SELECT migrator.adopt('app', allow_missing => true);
:history
:reset
DROP TABLE goose_db_version;

-- DBWarden: a repeatable has no version.
CREATE TABLE _dbwarden_migrations (id serial PRIMARY KEY, version varchar(255) UNIQUE, description varchar(500),
	filename varchar(500), migration_type varchar(50), applied_at timestamp DEFAULT now(), checksum varchar(128));
INSERT INTO _dbwarden_migrations (version, migration_type, applied_at) VALUES
	('0002', 'versioned', '2020-01-01'), ('0001', 'versioned', '2020-01-02'), (NULL, 'runs_always', '2020-01-03');
SELECT * FROM migrator.foreign_history();
SELECT migrator.adopt('app');
:history
:reset
DROP TABLE _dbwarden_migrations;

-- sql-migrate
SELECT test.load('{"8_a.sql": "-- +migrate Up", "8_b.sql": "-- +migrate Up", "10_c.sql": "-- +migrate Up"}');
CREATE TABLE gorp_migrations (id text PRIMARY KEY, applied_at timestamptz);
INSERT INTO gorp_migrations VALUES ('10_c.sql', '2020-01-01'), ('8_b.sql', '2020-01-01'), ('8_a.sql', '2020-01-02');
SELECT migrator.adopt('app');
:history
:reset
DROP TABLE gorp_migrations;

-- diesel
SELECT test.load('{"00000000000000_setup/up.sql": "", "2020-01-01-000000_a/up.sql": "", "2020-01-02-000000_b/up.sql": ""}');
CREATE TABLE __diesel_schema_migrations (version varchar(50) PRIMARY KEY, run_on timestamp NOT NULL DEFAULT now());
INSERT INTO __diesel_schema_migrations VALUES ('00000000000000', '2020-02-01'), ('20200101000000', '2020-02-02');
SELECT migrator.adopt('app');
:history
:reset
DROP TABLE __diesel_schema_migrations;

-- prisma: a failure counts until it is marked as rolled back.
SELECT test.load('{"0_init/migration.sql": "SELECT 1;\n", "2020_b/migration.sql": "SELECT 2;\n"}');
CREATE TABLE _prisma_migrations (id varchar(36) PRIMARY KEY, checksum varchar(64) NOT NULL,
	finished_at timestamptz, migration_name varchar(255) NOT NULL, logs text, rolled_back_at timestamptz,
	started_at timestamptz NOT NULL DEFAULT now(), applied_steps_count integer NOT NULL DEFAULT 0);
INSERT INTO _prisma_migrations (id, migration_name, checksum, started_at, finished_at) VALUES
	('a', '0_init', encode(sha256('SELECT 1;\012'), 'hex'), '2020-01-01', '2020-01-01 00:00:02'),
	('b', '2020_b', 'of the broken text', '2020-01-02', NULL);
SELECT migrator.adopt('app');
UPDATE _prisma_migrations SET rolled_back_at = '2020-01-03' WHERE id = 'b';
INSERT INTO _prisma_migrations (id, migration_name, checksum, started_at, finished_at)
VALUES ('c', '2020_b', encode(sha256('\357\273\277SELECT 2;\012'), 'hex'), '2020-01-04', '2020-01-04');
SELECT migrator.adopt('app');
:history
:reset
DROP TABLE _prisma_migrations;

-- drizzle, in both layouts
SELECT test.load('{"0000_a.sql": "SELECT 1;", "0001_b.sql": "SELECT 1;", "meta/_journal.json":
	"{\"entries\": [{\"tag\": \"0000_a\", \"when\": 1577836800123}, {\"tag\": \"0001_b\", \"when\": 1577923200456}]}"}');
CREATE SCHEMA drizzle;
CREATE TABLE drizzle.__drizzle_migrations (id serial PRIMARY KEY, hash text NOT NULL, created_at bigint);
INSERT INTO drizzle.__drizzle_migrations (hash, created_at) VALUES (encode(sha256('SELECT 1;'), 'hex'), 1577836800123);
SELECT migrator.adopt('app');
:history
:reset
SELECT test.load('{"20200101000000_a/migration.sql": "SELECT 1;", "20200101000000_a/snapshot.json": ""}');
SELECT migrator.adopt('app');
:history
:reset
DROP TABLE drizzle.__drizzle_migrations;

-- flyway: a baseline, an undo, a placeholder, and one repeatable that has changed since
\set flyway '{"V1__a.sql": "", "V1_1__b.sql": "", "V2__c.sql": "SELECT\\n${n};\\n", "V3__d.sql": "", "R__same_view.sql": "SELECT 1;", "R__other_view.sql": "SELECT 2;"}'
SELECT test.load(:'flyway', placeholders => '{"n": 2}');
CREATE TABLE flyway_schema_history (installed_rank integer PRIMARY KEY, version varchar(50),
	description varchar(200) NOT NULL, type varchar(20) NOT NULL, script varchar(1000) NOT NULL,
	checksum integer, installed_by varchar(100) NOT NULL, installed_on timestamp NOT NULL DEFAULT now(),
	execution_time integer NOT NULL, success boolean NOT NULL);
INSERT INTO flyway_schema_history VALUES
	(0, NULL, '<< Flyway Schema Creation >>', 'SCHEMA', '"public"', NULL, 'deployer', '2020-01-01', 0, true),
	(1, '1.5', '<< Flyway Baseline >>', 'BASELINE', '<< Flyway Baseline >>', NULL, 'deployer', '2020-01-01', 0, true),
	(2, '2.0', 'c', 'SQL', 'V2__c.sql', -1463584418, 'deployer', '2020-01-02', 250, true),
	(3, '3', 'd', 'SQL', 'V3__d.sql', 0, 'deployer', '2020-01-03', 1, true),
	(4, NULL, 'same view', 'SQL', 'R__same_view.sql', 78787420, 'deployer', '2020-01-04', 1, true),
	(5, NULL, 'other view', 'SQL', 'R__other_view.sql', 1, 'deployer', '2020-01-04', 1, true),
	(6, '3', 'd', 'UNDO_SQL', 'U3__d.sql', 0, 'deployer', '2020-01-05', 1, false);
SELECT migrator.adopt('app');
UPDATE flyway_schema_history SET success = true;
SELECT migrator.adopt('app');
SELECT migrator.adopt('app', paths => test.paths(:'flyway'), contents => test.contents(:'flyway'));
:history
SELECT serial, name FROM migrator.pending;
:reset

-- A baseline file takes the place of the versions that the database ran one by one.
DELETE FROM flyway_schema_history WHERE installed_rank IN (4, 5, 6);
SELECT test.load('{"B3__all.sql": "SELECT 3", "V4__e.sql": ""}');
SELECT migrator.adopt('app');
:history
:reset
SELECT test.load('{"B4__all.sql": "SELECT 4"}');
SELECT migrator.adopt('app');
DROP TABLE flyway_schema_history;

-- A table of any name, read with the caller's rights and none of its owner's code
SELECT test.load(:'numbered');
CREATE TABLE "odd ""name""; %s" (version text);
INSERT INTO "odd ""name""; %s" VALUES ('1');
CREATE TEMPORARY TABLE schema_migrations AS SELECT '3' AS version;
SELECT * FROM migrator.foreign_history();
SELECT migrator.adopt('app', history_table => '"odd ""name""; %s"');
:reset
SELECT migrator.adopt('app', 'goose', '"odd ""name""; %s"');
CREATE VIEW pretender AS SELECT '1'::text AS version;
SELECT migrator.adopt('app', 'dbmate', 'pretender');
CREATE TYPE own AS ENUM ('1');
CREATE TABLE typed (version own);
SELECT migrator.adopt('app', history_table => 'typed');
SELECT migrator.adopt('app', 'alembic');

CREATE ROLE regress_adopter;
SELECT migrator.grant_access('regress_adopter', 'migrate');
ALTER TABLE "odd ""name""; %s" RENAME TO hidden;
SET ROLE regress_adopter;
SELECT migrator.adopt('app', 'dbmate', 'hidden');
RESET ROLE;
GRANT SELECT ON hidden TO PUBLIC;
ALTER TABLE hidden ENABLE ROW LEVEL SECURITY;
SET ROLE regress_adopter;
SELECT migrator.adopt('app', 'dbmate', 'hidden');
CREATE TABLE public.pgmigrations (id int, name text, run_on timestamp);
CREATE FUNCTION who() RETURNS int IMMUTABLE LANGUAGE plpgsql AS 'BEGIN RETURN 1; END';
CREATE INDEX ON pgmigrations ((id + who()));
CREATE OR REPLACE FUNCTION who() RETURNS int IMMUTABLE LANGUAGE plpgsql AS $$
BEGIN
	RAISE 'called as %', current_user;
END
$$;
\c
\set VERBOSITY terse
SELECT * FROM migrator.foreign_history();
DROP TABLE pgmigrations;
DROP FUNCTION who;
SELECT migrator.revoke_access('regress_adopter');
DROP ROLE regress_adopter;
