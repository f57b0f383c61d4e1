\i test/sql/fresh.psql
-- Every object explains itself, and every table and sequence is dumped.
SELECT pg_describe_object(classid, objid, 0) FROM pg_depend
WHERE refobjid = (SELECT oid FROM pg_extension WHERE extname = 'migrator') AND deptype = 'e'
	AND classid <> 'pg_type'::regclass AND obj_description(objid, classid::regclass::name) IS NULL;
SELECT relname FROM pg_class, pg_extension
WHERE extname = 'migrator' AND relnamespace = extnamespace AND relkind IN ('r', 'S') AND pg_class.oid <> ALL (extconfig);

-- It can be dropped and created again under a connection that has used it.
SELECT migrator.register('app', 1, 'A', ''), migrator.migrate_to_latest();
DROP EXTENSION migrator;
CREATE EXTENSION migrator;
SELECT migrator.register('app', 1, 'B', ''), migrator.migrate_to_latest();

-- A library of another version says what to do.
BEGIN;
UPDATE pg_extension SET extversion = '0.0.1' WHERE extname = 'migrator';
\set VERBOSITY terse
SELECT migrator.migrate_to_latest(); :state
\set VERBOSITY default
ROLLBACK;

-- Damaged tables give an error, not a crash.
BEGIN;
ALTER TABLE migrator.history ADD extra int;
SELECT migrator.current_serial('app'); :state
ROLLBACK;
BEGIN;
ALTER TABLE migrator.definition RENAME TO gone;
SELECT migrator.current_serial('app'); :state
ROLLBACK;
BEGIN;
DELETE FROM migrator.definition;
SELECT migrator.migrate_to_latest(); :state
ROLLBACK;
BEGIN;
ALTER TABLE migrator.definition ALTER name DROP NOT NULL;
UPDATE migrator.definition SET name = NULL;
SELECT migrator.graph(); :state
ROLLBACK;

-- A migration can neither call the engine nor drop it.
SELECT migrator.register('app', 2, 'C', 'SELECT migrator.migrate_to_latest()'), migrator.migrate_to_latest(); :state
SELECT migrator.register('app', 2, 'C', 'DROP EXTENSION migrator'), migrator.migrate_to_latest(); :state
\set VERBOSITY sqlstate
SET client_min_messages = warning;
SELECT migrator.register('app', 2, 'C', 'DROP SCHEMA migrator CASCADE'), migrator.migrate_to_latest();
SELECT migrator.register('app', 2, 'C', $$SELECT migrator.register('x', 1, 'X', '')$$), migrator.migrate_to_latest();
SELECT migrator.register('app', 2, 'C', $$SELECT migrator.forget('app')$$), migrator.migrate_to_latest();
SELECT migrator.register('app', 2, 'C', 'CALL migrator.deploy()', transactional => false);
CALL migrator.deploy();
SELECT migrator.abandon('app', 2);
RESET client_min_messages;
\set VERBOSITY default

-- Neither the search path nor the temporary schema bears on the bookkeeping.
CREATE TEMP TABLE pg_class (a int);
CREATE TEMP TABLE history (a int);
CREATE FUNCTION trap(text, text) RETURNS boolean LANGUAGE plpgsql AS $$BEGIN RAISE 'trapped'; END$$;
CREATE OPERATOR public.= (function = trap, leftarg = text, rightarg = text);
SET search_path = pg_temp, public, pg_catalog;
SELECT migrator.register('app', 2, 'C', '', ''), migrator.migrate_to_latest(), migrator.rollback();
SELECT serial, state FROM migrator.status;
SELECT migrator.grant_access('pg_monitor', 'read'), migrator.revoke_access('pg_monitor');
