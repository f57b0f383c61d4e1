\i test/sql/fresh.psql
SET client_min_messages = error;
CREATE ROLE regress_ann SUPERUSER;
CREATE ROLE regress_bob;
\set ECHO none
\i test/sql/every_kind.psql
\set ECHO all
SELECT * FROM migrator.schema_state() WHERE kind <> 'owner';
-- The caller's settings and objects change nothing in it.
CREATE TEMP TABLE state AS SELECT * FROM migrator.schema_state();
BEGIN;
CREATE TEMP TABLE pg_class ();
CREATE FUNCTION pg_temp.trap(oid, oid) RETURNS boolean LANGUAGE sql AS 'SELECT 1 / 0 = 1';
CREATE OPERATOR pg_temp.= (function = pg_temp.trap, leftarg = oid, rightarg = oid);
SET LOCAL search_path = pg_temp, shop, pg_catalog;
SET LOCAL timezone = 'Asia/Tokyo';
SET LOCAL quote_all_identifiers = on;
(SELECT * FROM migrator.schema_state() EXCEPT TABLE state) UNION ALL (TABLE state EXCEPT SELECT * FROM migrator.schema_state());
ROLLBACK;

-- The watch is off until it is asked for.
SELECT * FROM migrator.drift(); :state
SELECT migrator.accept_drift(); :state
SELECT migrator.watch('loud'); :state
SELECT count(*) FROM pg_event_trigger;
ALTER TYPE shop.span OWNER TO regress_ann;
SELECT migrator.watch('log');
\set drift 'SELECT kind, identity, change, expected, actual, changed_by FROM migrator.drift() WHERE kind <> ''owner'' OR change = ''changed'';'
:drift

-- A change to each kind of object is seen, and put down to whoever made it.
SET ROLE regress_ann;
CREATE SCHEMA extra;
ALTER TABLE shop.users ENABLE ROW LEVEL SECURITY, ALTER age SET NOT NULL, ALTER since DROP DEFAULT,
	DROP CONSTRAINT users_age_check, DISABLE TRIGGER touch;
ALTER TABLE shop.events ADD note text;
DROP INDEX shop.by_name;
ALTER VIEW shop.names SET (security_barrier);
ALTER MATERIALIZED VIEW shop.total SET (fillfactor = 50);
ALTER TYPE shop.span OWNER TO regress_bob;
ALTER SEQUENCE shop.users_id_seq CYCLE;
ALTER FUNCTION shop.add STRICT;
DROP PROCEDURE shop.tidy;
CREATE OR REPLACE AGGREGATE shop.sum(int) (sfunc = shop.add, stype = int, initcond = 0);
DROP OPERATOR shop.<+> (int, int);
DROP CAST (shop.mood AS int);
ALTER TYPE shop.mood ADD VALUE 'calm';
ALTER TYPE shop.pair ADD ATTRIBUTE c int;
ALTER DOMAIN shop.amount DROP CONSTRAINT positive;
DROP RULE keep ON shop.users;
ALTER POLICY adults ON shop.users TO regress_bob;
DROP STATISTICS shop.linked;
DROP COLLATION shop.bytes;
ALTER TEXT SEARCH DICTIONARY shop.words (accept = false);
ALTER TEXT SEARCH CONFIGURATION shop.search ADD MAPPING FOR word WITH simple;
ALTER SERVER regress_server OPTIONS (colour 'red');
ALTER PUBLICATION regress_feed SET (publish = 'insert');
ALTER PUBLICATION regress_feed DROP TABLE shop.users;
COMMENT ON TABLE shop.users IS NULL;
REVOKE INSERT ON shop.users FROM pg_monitor;
ALTER DEFAULT PRIVILEGES FOR ROLE pg_monitor IN SCHEMA shop GRANT INSERT ON TABLES TO PUBLIC;
CREATE EXTENSION tcn;
RESET ROLE;
:drift
SELECT bool_and(changed_at BETWEEN pg_postmaster_start_time() AND now()) FROM migrator.drift();
SELECT migrator.accept_drift();
:drift
SELECT action, detail FROM migrator.log LIMIT 3;

-- A partition changes when it is detached, though the command is on its parent.
BEGIN;
SET LOCAL ROLE regress_ann;
SET LOCAL search_path = shop;
ALTER TABLE events DETACH PARTITION events_1;
SELECT identity, change, changed_by FROM migrator.drift() WHERE kind = 'table';
ROLLBACK;

-- Two roles change one table, the second with no right to anything of ours.
SET ROLE regress_bob;
CREATE TABLE notes (id int);
RESET ROLE;
SELECT migrator.accept_drift();
SET ROLE regress_ann;
ALTER TABLE notes ADD by_ann int;
ALTER TABLE shop.remote RENAME TO far;
SET ROLE regress_bob;
ALTER TABLE notes ADD by_bob int;
CREATE INDEX CONCURRENTLY by_hand ON notes (id);
RESET ROLE;
-- What no event trigger sees is drift by nobody, and what is put back is none.
UPDATE pg_attribute SET attnotnull = true WHERE attrelid = 'shop.events_1'::regclass AND attname = 'note';
ALTER TABLE notes ALTER id SET DEFAULT 1;
ALTER TABLE notes ALTER id DROP DEFAULT;
:drift
UPDATE pg_attribute SET attnotnull = false WHERE attrelid = 'shop.events_1'::regclass AND attname = 'note';
ALTER TABLE shop.far RENAME TO remote;

-- A run's own work is not drift, and it absorbs none, even by renaming it.
SET ROLE regress_ann;
ALTER TABLE notes ALTER id TYPE bigint;
ALTER FUNCTION shop.touch STRICT;
RESET ROLE;
SELECT migrator.register('app', 1, 'Rename', 'ALTER TABLE notes ADD body text; ALTER TABLE notes RENAME TO memos', 'ALTER TABLE memos RENAME TO notes; ALTER TABLE notes DROP body');
SELECT migrator.migrate_to_latest();
SELECT kind, identity, change, changed_by FROM migrator.drift() WHERE kind <> 'owner';
CALL migrator.revert(1) \gset
SELECT kind, identity, change, changed_by FROM migrator.drift() WHERE kind <> 'owner';
-- What a migration replaces or drops is settled, even if a later one fails.
SELECT migrator.register('app', 2, 'Replace', $$DROP TABLE memos; CREATE OR REPLACE FUNCTION shop.touch() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RETURN OLD; END'$$);
SELECT migrator.register('app', 3, 'Fails', 'SELECT 1 / 0');
CALL migrator.deploy();
:drift
SELECT count(*) FROM migrator.unsettled_run;

-- Mode "refuse" rejects DDL from outside, before a concurrent build can leave anything.
SELECT migrator.watch('refuse');
CREATE TABLE stray (); :state
\set VERBOSITY sqlstate
SELECT 1 AS a INTO stray;
CREATE INDEX CONCURRENTLY stray ON shop.users (age);
DROP INDEX CONCURRENTLY shop.total_n_idx;
DROP VIEW shop.names;
DROP TRIGGER touch ON shop.users;
GRANT SELECT ON shop.names TO regress_bob;
COMMENT ON SCHEMA shop IS 'x';
ALTER DEFAULT PRIVILEGES GRANT SELECT ON TABLES TO PUBLIC;
DROP EXTENSION tcn;
DO $$BEGIN CREATE TABLE stray (); END$$;
SET session_replication_role = replica;
CREATE TABLE stray ();
RESET session_replication_role;
\set VERBOSITY default
-- It leaves temporary objects, maintenance, our own functions and migrations alone.
CREATE TEMP TABLE scratch (id serial PRIMARY KEY, a text DEFAULT 'a');
CREATE INDEX ON scratch (a);
CREATE TRIGGER touch BEFORE UPDATE ON scratch FOR EACH ROW EXECUTE FUNCTION shop.touch();
CREATE POLICY mine ON scratch USING (true);
GRANT SELECT ON scratch TO regress_bob;
ALTER TABLE scratch ALTER a DROP DEFAULT, ALTER id TYPE bigint;
DROP TRIGGER touch ON scratch;
CREATE VIEW shown AS TABLE scratch;
CREATE FUNCTION pg_temp.f() RETURNS int LANGUAGE sql AS 'SELECT 1';
DROP FUNCTION pg_temp.f;
DROP TABLE scratch CASCADE;
CREATE ROLE regress_cat;
SELECT lo_create(4242);
COMMENT ON LARGE OBJECT 4242 IS 'data, not schema';
ALTER LARGE OBJECT 4242 OWNER TO regress_cat;
DROP OWNED BY regress_cat;
DROP ROLE regress_cat;
VACUUM FULL shop.users;
REINDEX TABLE CONCURRENTLY shop.users;
TRUNCATE shop.events;
REFRESH MATERIALIZED VIEW CONCURRENTLY shop.total;
CREATE TABLE IF NOT EXISTS shop.users ();
SELECT migrator.grant_access('regress_bob', 'migrate');
SELECT migrator.register('app', 3, 'Fails', 'CREATE TABLE wanted ()', 'DROP TABLE wanted');
SELECT statement, error FROM migrator.rehearse();
SELECT migrator.migrate_to_latest();
SELECT migrator.create_template('tenant');
SELECT migrator.migrate_tenant('tenant', 'bare');
SELECT migrator.register('tenant', 1, 'Items', 'CREATE TABLE items (id int)');
SELECT migrator.migrate_tenant('tenant', 'one');
CALL migrator.deploy_tenants('tenant', '{bare, two}') \gset
:drift

-- Only the database's owner decides.
SET ROLE regress_bob;
SELECT count(*) FROM migrator.drift();
SELECT migrator.watch('off'); :state
SELECT migrator.accept_drift(); :state
RESET ROLE;
SELECT migrator.watch('off');
SELECT (SELECT count(*) FROM pg_event_trigger), (SELECT count(*) FROM migrator.expected_object);
SELECT migrator.watch('refuse');
DROP EXTENSION migrator CASCADE;
DROP PUBLICATION regress_feed;
DROP FOREIGN DATA WRAPPER regress_wrapper CASCADE;
DROP OWNED BY regress_ann, regress_bob CASCADE;
DROP ROLE regress_ann, regress_bob;
