-- What history.sql left in a database of version 0.1.0, as pg_dump wrote it. Never edit this.
SET statement_timeout = 0;
SET lock_timeout = 0;
SET idle_in_transaction_session_timeout = 0;
SET client_encoding = 'UTF8';
SET standard_conforming_strings = on;
SELECT pg_catalog.set_config('search_path', '', false);
SET check_function_bodies = false;
SET xmloption = content;
SET client_min_messages = warning;
SET row_security = off;
CREATE SCHEMA acme;
ALTER SCHEMA acme OWNER TO keeper;
SET default_tablespace = '';
SET default_table_access_method = heap;
CREATE TABLE acme.orders (
);
ALTER TABLE acme.orders OWNER TO keeper;
CREATE TABLE public.f (
);
ALTER TABLE public.f OWNER TO keeper;
CREATE TABLE public.stray (
);
ALTER TABLE public.stray OWNER TO keeper;
CREATE TABLE public.users (
    id integer
);
ALTER TABLE public.users OWNER TO keeper;
CREATE VIEW public.v AS
 SELECT users.id
   FROM public.users;
ALTER TABLE public.v OWNER TO keeper;
COPY acme.orders  FROM stdin;
\.
COPY migrator.access (role, level) FROM stdin;
reader	read
\.
COPY migrator.definition (namespace, kind, key, sort_key, name, checksum, run_always, depends_on, tags, condition, condition_vouched_by, up, up_transactional, up_file, up_line, up_vouched_by, down, down_transactional, down_file, down_line, down_vouched_by) FROM stdin;
auth	versioned	1.10	a1.b10	Users	\\x4e6a4e13b8296e5b6e328ff63fd300a7a94cf52667e8e33ff9729c49154d2f99	f	{}	{core}	\N	{keeper}	CREATE TABLE users (id int)	\N	\N	1	{keeper}	DROP TABLE users	\N	\N	1	{keeper}
app	versioned	0	a0	Old	\\x812f0c5b6004bae47b32e6eedfbcb4aaa1faec3330743b7ec9eb0a31db65efde	f	{}	{}	\N	{keeper}	CREATE TABLE old ()	\N	\N	1	{keeper}		\N	\N	1	{keeper}
app	versioned	1	a1	Rows	\\xf09891c093e71b3be64a42b827b2a424dee1b6b33a15cdc4689cdfeb5dc1bf59	f	{auth}	{}	\N	{keeper}	INSERT INTO users VALUES (1), (1)	\N	\N	1	{keeper}	TRUNCATE users	\N	\N	1	{keeper}
app	versioned	2	a2	Never	\\xb454d279326569f8990027ac2abae747a8b8a06a64074dbefb59968afc68db61	f	{}	{}	SELECT false	{keeper}	SELECT 1/0	\N	\N	1	{keeper}	\N	\N	\N	1	{keeper}
shop	versioned	1	a1	Orders	\\x266b2ec66733ff9b6f282e807959311d05e57374237e23a8247bf2e23aaa50af	f	{}	{}	\N	{keeper}	CREATE TABLE orders ()	\N	\N	1	{keeper}	DROP TABLE orders	\N	\N	1	{keeper}
files	versioned	01	01_	first	\\x5cd035b75ccc8893840592c7f321ae0866a006020adbacad18b058859765d488	f	{}	{}	\N	{keeper}	CREATE TABLE f ();\n	\N	01_first.sql	2	{keeper}	DROP TABLE f;	\N	01_first.sql	4	{keeper}
app	repeatable	v	v	v	\\xed1665e09ae4ba1966fd981cf751755f8363edc7e70a9f894acc7202673b54fe	f	{auth}	{}	\N	{keeper}	CREATE OR REPLACE VIEW v AS TABLE users	\N	\N	1	{keeper}	DROP VIEW v	\N	\N	1	{keeper}
app	versioned	3	a3	Unique	\\x4378aef6907bccc2e0aa661c6020dba6edb14e30022c430f80910ee17de395e8	f	{}	{}	\N	{keeper}	SET work_mem = 777; CREATE UNIQUE INDEX CONCURRENTLY ON users (id)	\N	\N	1	{keeper}	DROP INDEX users_id_idx	\N	\N	1	{keeper}
\.
COPY migrator.expected_object (parent, kind, identity, definition) FROM stdin;
public.users	column	public.users.id	integer
public	comment	schema public	standard public schema
public	grant	schema public	GRANT USAGE TO PUBLIC
acme	owner	schema acme	keeper
public	owner	schema public	pg_database_owner
acme.orders	owner	table acme.orders	keeper
public.f	owner	table public.f	keeper
public.users	owner	table public.users	keeper
public.v	owner	view public.v	keeper
acme	schema	acme	
public	schema	public	
acme.orders	table	acme.orders	
public.f	table	public.f	
public.users	table	public.users	
public.v	view	public.v	SELECT users.id\n   FROM public.users
public.users_id_idx	index	public.users_id_idx	CREATE UNIQUE INDEX users_id_idx ON public.users USING btree (id) INVALID
\.
COPY migrator.history (tenant, namespace, kind, key, application_order, outcome, checksum, applied_at, applied_by, duration, run_id) FROM stdin;
	app	versioned	0	1	baselined	\\x812f0c5b6004bae47b32e6eedfbcb4aaa1faec3330743b7ec9eb0a31db65efde	2026-12-20 07:23:39.943182+00	keeper	\N	1
	auth	versioned	1.10	2	applied	\\x4e6a4e13b8296e5b6e328ff63fd300a7a94cf52667e8e33ff9729c49154d2f99	2026-12-20 07:23:39.96925+00	keeper	00:00:00.002451	2
	app	versioned	1	3	applied	\\xf09891c093e71b3be64a42b827b2a424dee1b6b33a15cdc4689cdfeb5dc1bf59	2026-12-20 07:23:39.971889+00	keeper	00:00:00.002612	2
	app	versioned	2	4	skipped	\\xb454d279326569f8990027ac2abae747a8b8a06a64074dbefb59968afc68db61	2026-12-20 07:23:39.972047+00	keeper	00:00:00.000126	2
	files	versioned	01	5	applied	\\x5cd035b75ccc8893840592c7f321ae0866a006020adbacad18b058859765d488	2026-12-20 07:23:39.972488+00	keeper	00:00:00.000428	2
	app	repeatable	v	1	applied	\\xb55f157a6dff52904ca503cf81558fa71236c13d055458ab11f9a526fcf78fbd	2026-12-20 07:23:39.973907+00	keeper	00:00:00.001409	2
acme	shop	versioned	1	1	applied	\\x266b2ec66733ff9b6f282e807959311d05e57374237e23a8247bf2e23aaa50af	2026-12-20 07:23:39.975062+00	keeper	00:00:00.000362	3
\.
COPY migrator.journal (run_id, "position", logged_at, role, pid, action, tenant, namespace, serial, sort_key, name, checksum, duration, sqlstate, detail) FROM stdin;
1	1	2026-12-20 07:23:39.943362+00	keeper	15469	baseline	\N	app	0	a0	Old	\\x812f0c5b6004bae47b32e6eedfbcb4aaa1faec3330743b7ec9eb0a31db65efde	\N	\N	\N
2	1	2026-12-20 07:23:39.969256+00	keeper	15469	apply	\N	auth	1.10	a1.b10	Users	\\x4e6a4e13b8296e5b6e328ff63fd300a7a94cf52667e8e33ff9729c49154d2f99	00:00:00.002451	\N	\N
2	2	2026-12-20 07:23:39.971889+00	keeper	15469	apply	\N	app	1	a1	Rows	\\xf09891c093e71b3be64a42b827b2a424dee1b6b33a15cdc4689cdfeb5dc1bf59	00:00:00.002612	\N	\N
2	3	2026-12-20 07:23:39.972047+00	keeper	15469	skip	\N	app	2	a2	Never	\\xb454d279326569f8990027ac2abae747a8b8a06a64074dbefb59968afc68db61	00:00:00.000126	\N	\N
2	4	2026-12-20 07:23:39.972488+00	keeper	15469	apply	\N	files	01	01_	first	\\x5cd035b75ccc8893840592c7f321ae0866a006020adbacad18b058859765d488	00:00:00.000428	\N	\N
2	5	2026-12-20 07:23:39.973907+00	keeper	15469	apply	\N	app	\N	v	v	\\xb55f157a6dff52904ca503cf81558fa71236c13d055458ab11f9a526fcf78fbd	00:00:00.001409	\N	\N
3	1	2026-12-20 07:23:39.975068+00	keeper	15469	apply	acme	shop	1	a1	Orders	\\x266b2ec66733ff9b6f282e807959311d05e57374237e23a8247bf2e23aaa50af	00:00:00.000362	\N	\N
4	1	2026-12-20 07:23:40.008427+00	keeper	15469	set_forward_only	\N	\N	\N	\N	\N	\N	\N	\N	on
5	1	2026-12-20 07:23:40.039704+00	keeper	15469	watch	\N	\N	\N	\N	\N	\N	\N	\N	log
6	1	2026-12-20 07:23:40.061818+00	keeper	15469	fail	\N	app	3	a3	Unique	\N	\N	23505	could not create unique index "users_id_idx"
\.
COPY migrator.outside_change (parent, kind, identity, definition, changed_by, changed_at) FROM stdin;
public.stray	owner	table public.stray	keeper	keeper	2026-12-20 07:23:40.10745+00
public.stray	table	public.stray		keeper	2026-12-20 07:23:40.10745+00
\.
COPY migrator.partial (tenant, namespace, kind, key, undoing, statements_done, settings, settings_vouched_by, has_temporary, building_checksum, building_indexes) FROM stdin;
	app	versioned	3	f	1	{work_mem=777}	{keeper}	f	\\xe9376942c86123c7c711091aedce13a7d058e62e0927ff0e707f098e2c15393d	{public,users_id_idx,"CREATE UNIQUE INDEX users_id_idx ON public.users USING btree (id)"}
\.
COPY migrator.policy (name, value) FROM stdin;
forward_only	on
watch	log
\.
COPY migrator.superseded (namespace, kind, key, sort_key, name, checksum, run_always, depends_on, tags, condition, condition_vouched_by, up, up_transactional, up_file, up_line, up_vouched_by, down, down_transactional, down_file, down_line, down_vouched_by) FROM stdin;
app	repeatable	v	v	v	\\xb55f157a6dff52904ca503cf81558fa71236c13d055458ab11f9a526fcf78fbd	f	{auth}	{}	\N	{keeper}	CREATE VIEW v AS TABLE users	\N	\N	1	{keeper}	DROP VIEW v	\N	\N	1	{keeper}
\.
COPY migrator.template (namespace) FROM stdin;
shop
\.
COPY migrator.tenant (namespace, schema, last_error, failed_at) FROM stdin;
shop	acme	\N	\N
\.
COPY migrator.unsettled_run (pid) FROM stdin;
\.
COPY public.f  FROM stdin;
\.
COPY public.stray  FROM stdin;
\.
COPY public.users (id) FROM stdin;
1
1
\.
SELECT pg_catalog.setval('migrator.run_id_seq', 6, true);
GRANT USAGE ON SCHEMA migrator TO reader;
GRANT ALL ON FUNCTION migrator.current_serial(namespace text) TO reader;
GRANT ALL ON FUNCTION migrator.drift() TO reader;
GRANT ALL ON FUNCTION migrator.graph(format text) TO reader;
GRANT ALL ON FUNCTION migrator.is_applied(namespace text, serial anycompatible) TO reader;
GRANT ALL ON FUNCTION migrator.last_run_id() TO reader;
GRANT ALL ON FUNCTION migrator.lint(namespace text) TO reader;
GRANT ALL ON FUNCTION migrator.plan(namespace text, target anycompatible, undo integer) TO reader;
GRANT ALL ON FUNCTION migrator.read_progress() TO reader;
GRANT ALL ON FUNCTION migrator.schema_state() TO reader;
GRANT ALL ON FUNCTION migrator.validate_dependencies() TO reader;
GRANT ALL ON FUNCTION migrator.verify(namespace text, names text[]) TO reader;
GRANT SELECT ON TABLE migrator.access TO reader;
GRANT SELECT ON TABLE migrator.definition TO reader;
GRANT SELECT ON TABLE migrator.history TO reader;
GRANT SELECT ON TABLE migrator.applied TO reader;
GRANT SELECT ON TABLE migrator.expected_object TO reader;
GRANT SELECT ON TABLE migrator.journal TO reader;
GRANT SELECT ON TABLE migrator.log TO reader;
GRANT SELECT ON TABLE migrator.last_run TO reader;
GRANT SELECT ON TABLE migrator.outside_change TO reader;
GRANT SELECT ON TABLE migrator.partial TO reader;
GRANT SELECT ON TABLE migrator.pending TO reader;
GRANT SELECT ON TABLE migrator.policy TO reader;
GRANT SELECT ON TABLE migrator.progress TO reader;
GRANT SELECT ON SEQUENCE migrator.run_id_seq TO reader;
GRANT SELECT ON TABLE migrator.template TO reader;
GRANT SELECT ON TABLE migrator.status TO reader;
GRANT SELECT ON TABLE migrator.superseded TO reader;
GRANT SELECT ON TABLE migrator.tenant TO reader;
GRANT SELECT ON TABLE migrator.tenants TO reader;
GRANT SELECT ON TABLE migrator.unsettled_run TO reader;
CREATE EVENT TRIGGER migrator_ddl_command_end ON ddl_command_end
   EXECUTE FUNCTION migrator.watch_ddl();
ALTER EVENT TRIGGER migrator_ddl_command_end ENABLE ALWAYS;
ALTER EVENT TRIGGER migrator_ddl_command_end OWNER TO keeper;
CREATE EVENT TRIGGER migrator_ddl_command_start ON ddl_command_start
   EXECUTE FUNCTION migrator.watch_ddl();
ALTER EVENT TRIGGER migrator_ddl_command_start ENABLE ALWAYS;
ALTER EVENT TRIGGER migrator_ddl_command_start OWNER TO keeper;
CREATE EVENT TRIGGER migrator_sql_drop ON sql_drop
   EXECUTE FUNCTION migrator.watch_ddl();
ALTER EVENT TRIGGER migrator_sql_drop ENABLE ALWAYS;
ALTER EVENT TRIGGER migrator_sql_drop OWNER TO keeper;
