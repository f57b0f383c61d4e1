\i test/sql/fresh.psql
SET client_min_messages = warning;
CREATE ROLE regress_nobody;
CREATE ROLE regress_reader;
CREATE ROLE regress_alice;
CREATE ROLE "regress_bob ""the
second""";
CREATE ROLE regress_owner;
\set bob '"regress_bob ""the\nsecond"""'
SELECT current_user AS admin \gset
ALTER DATABASE :"DBNAME" OWNER TO regress_owner;
\set VERBOSITY terse

-- PUBLIC has nothing, not even through default privileges.
DROP EXTENSION migrator;
ALTER DEFAULT PRIVILEGES GRANT ALL ON TABLES TO PUBLIC, regress_nobody;
CREATE EXTENSION migrator;
ALTER DEFAULT PRIVILEGES REVOKE ALL ON TABLES FROM PUBLIC, regress_nobody;
SELECT proname FROM pg_proc WHERE pronamespace = 'migrator'::regnamespace AND has_function_privilege('regress_nobody', oid, 'EXECUTE')
UNION ALL SELECT relname FROM pg_class WHERE relnamespace = 'migrator'::regnamespace AND has_table_privilege('regress_nobody', oid, 'SELECT, INSERT');
SET SESSION AUTHORIZATION regress_nobody;
SELECT migrator.migrate_to_latest();

-- The database's owner has full use, and gives access to others.
SET SESSION AUTHORIZATION regress_owner;
SELECT migrator.grant_access('regress_reader', 'migrate'), migrator.grant_access('regress_reader', 'read'),
	migrator.grant_access('regress_alice', 'migrate'), migrator.grant_access(E'regress_bob "the\nsecond"', 'migrate');
SELECT migrator.grant_access('regress_alice', 'all'); :state
SELECT migrator.grant_access('public', 'read'); :state
SELECT migrator.revoke_access(NULL); :state
SELECT migrator.set_forward_only(false);
UPDATE migrator.definition SET up_vouched_by = '{}';

SET SESSION AUTHORIZATION regress_reader;
SELECT (SELECT count(*) FROM migrator.status), (SELECT count(*) FROM migrator.pending), (SELECT count(*) FROM migrator.last_run),
	(SELECT count(*) FROM migrator.progress), migrator.current_serial('a'), migrator.verify('a', '{}');
SELECT migrator.register('a', 1, 'A', '');
CALL migrator.deploy();

-- A migration runs with its caller's rights.
SET SESSION AUTHORIZATION regress_alice;
SELECT migrator.grant_access('regress_nobody', 'read');
SELECT migrator.set_forward_only(true);
SELECT migrator.register('a', 1, 'A', 'TABLE pg_authid'), migrator.migrate_to_latest();
SELECT migrator.register('a', 1, 'A', 'DELETE FROM migrator.history'), migrator.migrate_to_latest();
SELECT migrator.register('a', 1, 'A', 'CREATE TABLE a AS SELECT current_user', 'DROP TABLE a');

-- Nobody runs her SQL with rights that she lacks.
RESET SESSION AUTHORIZATION;
SET SESSION AUTHORIZATION :bob;
\set VERBOSITY default
SELECT migrator.migrate_to_latest(); :state
\set VERBOSITY sqlstate
RESET SESSION AUTHORIZATION;
CALL migrator.deploy();
-- Not even under her role, which RESET ROLE would leave.
SET ROLE regress_alice;
SELECT migrator.migrate_to_latest();
RESET ROLE;
-- She could have become a role that she is a member of.
BEGIN;
GRANT :bob TO regress_alice;
SET SESSION AUTHORIZATION :bob;
SELECT migrator.migrate_to_latest();
ROLLBACK;

-- Supplying the same text is consent. It removes nobody, and is not written where it cannot be.
SET SESSION AUTHORIZATION :bob;
BEGIN READ ONLY;
SELECT migrator.register('a', 1, 'A', 'CREATE TABLE a AS SELECT current_user', 'DROP TABLE a');
COMMIT;
SELECT cardinality(up_vouched_by) FROM migrator.definition;
SELECT migrator.register('a', 1, 'A', 'CREATE TABLE a AS SELECT current_user', 'DROP TABLE a'), migrator.migrate_to_latest();
SELECT cardinality(up_vouched_by), up_vouched_by[1] FROM migrator.definition;

-- A changed down, condition or up loses those who vouched for the old one.
SET SESSION AUTHORIZATION regress_alice;
SELECT migrator.register('a', 1, 'A', 'CREATE TABLE a AS SELECT current_user', 'DROP TABLE a; SELECT');
SET SESSION AUTHORIZATION :bob;
SELECT migrator.rollback();
SELECT * FROM migrator.sync('a', '[]', 'rewind');
-- Repairing the up is no consent to the down.
SELECT migrator.repair('a', 1, 'CREATE TABLE a ()');
SELECT migrator.rollback();
SELECT migrator.approve('a'), migrator.approve('a'), migrator.rollback();
SELECT migrator.approve('none');
SELECT migrator.register('a', 1, 'A', '', condition => 'SELECT false');
SET SESSION AUTHORIZATION regress_alice;
SELECT migrator.register('a', 1, 'A', '');
SET SESSION AUTHORIZATION :bob;
SELECT migrator.migrate_to_latest();

-- The settings that her half-done run has left need consent, whoever supplied the text.
SET SESSION AUTHORIZATION regress_alice;
SELECT migrator.register('p', 1, 'P', 'DO $$BEGIN PERFORM 1/0; END$$', transactional => false, condition => $$SELECT set_config('search_path', 'hers', false) <> ''$$);
CALL migrator.deploy('p');
SET SESSION AUTHORIZATION :bob;
SELECT migrator.register('p', 1, 'P', '');
CALL migrator.deploy('p');
SELECT migrator.approve('p');
CALL migrator.deploy('p') \gset
-- Approval does not reach a down that is no longer on show.
SET SESSION AUTHORIZATION regress_alice;
SELECT migrator.register_repeatable('r', 'R', '', 'SELECT ''hidden'''), migrator.migrate_to_latest('r'), migrator.register_repeatable('r', 'R', ';', '');
SET SESSION AUTHORIZATION :bob;
SELECT migrator.approve('r');
SELECT * FROM migrator.sync('r', '[]', 'rewind');
SELECT migrator.unregister_repeatable('r', 'R');

-- A wrapper runs with its owner's rights, which a script cannot leave.
SET SESSION AUTHORIZATION regress_alice;
CREATE FUNCTION migrate() RETURNS int SECURITY DEFINER RETURN migrator.migrate_to_latest();
SELECT migrator.register('a', 1, 'A', 'RESET ROLE; CREATE TABLE b ()');
RESET SESSION AUTHORIZATION;
SELECT migrate();
SET SESSION AUTHORIZATION regress_alice;
SELECT migrator.register('a', 1, 'A', 'CREATE TABLE b AS SELECT current_user');
RESET SESSION AUTHORIZATION;
SELECT migrate();
TABLE b;
-- A superuser's text runs for anyone, and so does what one registers under another role.
SELECT migrator.register('a', 2, 'B', '');
SET ROLE regress_alice;
SELECT migrator.register('a', 3, 'C', ''), migrator.migrate_to_latest();
RESET ROLE;

-- COPY from a script makes the checks that COPY makes.
CREATE TABLE closed (a int, b int);
GRANT INSERT (a) ON closed TO regress_alice;
SET SESSION AUTHORIZATION regress_alice;
SELECT migrator.register('a', 4, 'D', E'COPY closed FROM stdin;\n1\t2'), migrator.migrate_to_latest();
SELECT migrator.register('a', 4, 'D', E'COPY closed (a) FROM stdin;\n1'), migrator.migrate_to_latest();
RESET SESSION AUTHORIZATION;
ALTER TABLE closed ENABLE ROW LEVEL SECURITY;
SET SESSION AUTHORIZATION regress_alice;
SELECT migrator.register('a', 5, 'E', E'COPY closed (a) FROM stdin;\n1'), migrator.migrate_to_latest();

-- No other grant opens the tables to writing, and access can be taken back.
RESET SESSION AUTHORIZATION;
\set VERBOSITY terse
GRANT pg_write_all_data TO regress_nobody;
SELECT migrator.revoke_access('regress_alice');
SET SESSION AUTHORIZATION regress_nobody;
DELETE FROM migrator.history;
SET SESSION AUTHORIZATION regress_alice;
SELECT migrator.migrate_to_latest();

-- Only a superuser installs it, and only in a schema that nobody else can add to.
RESET SESSION AUTHORIZATION;
DROP SCHEMA migrator CASCADE;
SET SESSION AUTHORIZATION regress_owner;
CREATE SCHEMA migrator;
CREATE EXTENSION migrator;
RESET SESSION AUTHORIZATION;
CREATE EXTENSION migrator;

ALTER DATABASE :"DBNAME" OWNER TO :"admin";
DROP OWNED BY regress_nobody, regress_reader, regress_alice, :bob, regress_owner;
DROP ROLE regress_nobody, regress_reader, regress_alice, :bob, regress_owner;
