-- Two libraries and an application in one database. "make demo" runs this.
\set ON_ERROR_STOP on

CREATE EXTENSION migrator;

\echo '== Each part registers its own migrations, in any order'
\pset tuples_only on
\pset format unaligned
\ir app.sql
\ir logging.sql
\ir auth.sql
\pset tuples_only off
\pset format aligned

\echo
\echo '== The dependencies give the order'
SELECT position, namespace, serial, name FROM migrator.pending;

\echo '== Apply all of it, in one transaction'
SELECT migrator.migrate_to_latest();
SELECT namespace, serial, name, state, reversible FROM migrator.status;

\echo '== Go back to auth:2, which undoes all that was applied after it'
SELECT migrator.rollback_to('auth', 2);
SELECT namespace, serial, name, state FROM migrator.status;

\echo '== The log keeps both runs'
SELECT run_id, action, namespace, serial, name FROM migrator.log;
