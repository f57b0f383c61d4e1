\i test/sql/fresh.psql
-- "changes" shows the diff that some SQL makes, and takes the SQL back.
CREATE FUNCTION pg_temp.changes(sql text, renames jsonb DEFAULT '{}') RETURNS SETOF text LANGUAGE plpgsql AS $$
DECLARE
	source jsonb := migrator.snapshot();
	target jsonb;
BEGIN
	BEGIN
		EXECUTE sql;
		target := migrator.snapshot();
		RAISE SQLSTATE 'P0099';
	EXCEPTION WHEN SQLSTATE 'P0099' THEN
	END;
	RETURN QUERY SELECT concat_ws('  -- ', statement, hazard) FROM migrator.diff(source, target, renames) ORDER BY position;
END $$;
SET client_min_messages = warning;
\set SHOW_CONTEXT never

SELECT migrator.snapshot() AS empty \gset
CREATE TYPE mood AS ENUM ('sad', 'glad');
CREATE TABLE users (
	id serial PRIMARY KEY, mail varchar(80) NOT NULL UNIQUE, mood mood DEFAULT 'glad',
	credit numeric(8, 2) CHECK (credit >= 0 AND (credit < 100 OR mood = 'glad')));
CREATE TABLE orders (id bigint GENERATED ALWAYS AS IDENTITY, who int REFERENCES users);
CREATE VIEW mails AS SELECT lower(u.mail) AS address FROM users u, orders o WHERE u.id = o.who;
COMMENT ON VIEW mails IS 'of buyers';
GRANT SELECT ON mails TO pg_monitor;
SELECT * FROM migrator.diff(:'empty', migrator.snapshot());
SELECT count(*) FROM migrator.diff(migrator.snapshot(), migrator.snapshot());

-- What hangs on a change is replaced, and gets its grants and comment back.
SELECT pg_temp.changes($$
	DROP VIEW mails; ALTER TABLE users ALTER mail TYPE text;
	CREATE VIEW mails AS SELECT lower(u.mail) AS address FROM users u, orders o WHERE u.id = o.who;
	COMMENT ON VIEW mails IS 'of buyers'; GRANT SELECT ON mails TO pg_monitor$$);

-- Hazards
SELECT pg_temp.changes($$
	ALTER TABLE orders ADD a int, ADD b int NOT NULL, ADD c float8 DEFAULT random(), DROP id, ALTER who SET NOT NULL;
	CREATE INDEX ON orders (who); ALTER TABLE orders ADD CHECK (who > 0) NOT VALID$$);
CREATE TABLE t (a varchar(9), b numeric(8, 2), c int, d bigint, e text, f timestamp, g int, h text);
SELECT pg_temp.changes('ALTER TABLE t ALTER ' || change) FROM unnest(ARRAY['a TYPE varchar(5)', 'b TYPE numeric(8, 1)', 'c TYPE bigint',
	'd TYPE int', 'e TYPE numeric(3) USING 1', 'f TYPE date', 'g TYPE text', 'h TYPE varchar']) change;

-- Several columns change in one rewrite, and a default comes before its NOT NULL.
SELECT pg_temp.changes($$ALTER TABLE t ALTER b TYPE int, ALTER c TYPE bigint, ALTER c SET NOT NULL, ALTER c SET DEFAULT 1, ALTER g TYPE bigint$$);

-- The server carries keys, checks, indexes and defaults through a change of type.
CREATE TABLE a (id int PRIMARY KEY, n varchar(9) DEFAULT 'x' CHECK (n <> ''), up int DEFAULT 0 REFERENCES a CHECK (up < id));
CREATE INDEX ON a (lower(n)) WHERE up > 0;
SELECT pg_temp.changes($$ALTER TABLE a ALTER id TYPE bigint, ALTER n TYPE text, ALTER up TYPE bigint$$);
DROP TABLE a;

-- A sequence that starts to number a filled column is moved past its rows.
SELECT pg_temp.changes($$CREATE SEQUENCE t_c_seq OWNED BY t.c; ALTER TABLE t ALTER c SET DEFAULT nextval('t_c_seq')$$);

-- A composite's fields go by their names. Inside an array they cannot.
CREATE TYPE pair AS (x text, y text);
ALTER TABLE t ADD p pair;
\set swap 'ALTER TYPE pair DROP ATTRIBUTE x, ADD ATTRIBUTE x text'
SELECT pg_temp.changes(:'swap');
ALTER TABLE t ADD ps pair[];
SELECT pg_temp.changes(:'swap');
DROP TYPE pair CASCADE;

-- A table takes its partitions along.
CREATE TABLE p (n int) PARTITION BY LIST (n);
CREATE TABLE p1 PARTITION OF p DEFAULT;
SELECT pg_temp.changes('DROP TABLE p');
DROP TABLE p;
DROP TABLE t;
-- A negative scale rounds, so the first two lose data. The others round nothing.
CREATE TABLE t (a numeric(8, 2), b int, c numeric(5, -2), d numeric(9), e timestamp);
SELECT pg_temp.changes('ALTER TABLE t ALTER ' || change) FROM unnest(ARRAY['a TYPE numeric(8, -2)', 'b TYPE numeric(12, -1)',
	'c TYPE numeric(9)', 'd TYPE bigint', 'e TYPE timestamp(6)']) change;
DROP TABLE t;

-- An enum gains a value in place, and loses one by a new type.
SELECT pg_temp.changes($$ALTER TYPE mood ADD VALUE 'fine' BEFORE 'glad'$$);
SELECT pg_temp.changes($$ALTER TYPE mood RENAME VALUE 'sad' TO 'low'$$);

-- A rename is never guessed.
SELECT pg_temp.changes($$ALTER TABLE users RENAME credit TO balance$$);
SELECT pg_temp.changes($$ALTER TABLE users RENAME credit TO balance; ALTER TABLE users RENAME mail TO email; ALTER TABLE orders RENAME TO sales$$,
	'{"public.users.credit": "public.users.balance", "column public.users.mail": "public.users.email", "public.orders": "public.sales"}');
SELECT pg_temp.changes('SELECT', '{"public.nothing": "public.users"}');
SELECT pg_temp.changes('SELECT', '["public.users"]');

-- What cannot be written is refused, and no secret is in a snapshot.
CREATE FOREIGN DATA WRAPPER regress_far;
CREATE SERVER regress_far FOREIGN DATA WRAPPER regress_far;
SELECT pg_temp.changes($$
	DROP TABLE orders CASCADE; CREATE TABLE orders (id bigint) PARTITION BY RANGE (id);
	CREATE USER MAPPING FOR PUBLIC SERVER regress_far OPTIONS (password 'hunter2')$$);
\echo :LAST_ERROR_SQLSTATE
CREATE USER MAPPING FOR PUBLIC SERVER regress_far OPTIONS (user 'ann', password 'hunter2');
SELECT pg_temp.changes($$ALTER USER MAPPING FOR PUBLIC SERVER regress_far OPTIONS (SET user 'bob')$$);
SELECT pg_temp.changes($$ALTER USER MAPPING FOR PUBLIC SERVER regress_far OPTIONS (SET password 'other')$$);
SELECT migrator.snapshot()::text LIKE '%hunter2%', migrator.snapshot()::text LIKE '%user=ann%';
CREATE ROLE regress_reader;
SELECT migrator.grant_access('regress_reader', 'read');
SET ROLE regress_reader;
SELECT migrator.snapshot()::text ~ 'user=ann|password=';
RESET ROLE;
SELECT migrator.revoke_access('regress_reader');
DROP ROLE regress_reader;
DROP FOREIGN DATA WRAPPER regress_far CASCADE;

-- The small parts that a dump has are seen by drift too, also beside a user's casts to text.
CREATE CAST (int AS text) WITH INOUT AS IMPLICIT;
CREATE CAST (bigint AS text) WITH INOUT AS IMPLICIT;
CREATE CAST (smallint AS text) WITH INOUT AS IMPLICIT;
CREATE SCHEMA small;
CREATE TYPE small.y AS (a text COLLATE "C", b int);
COMMENT ON COLUMN small.y.b IS 'it''s b';
CREATE TABLE small.t (a int PRIMARY KEY, CONSTRAINT k EXCLUDE ((a + 1) WITH =));
CREATE INDEX i ON small.t ((a + 2));
COMMENT ON INDEX small.t_pkey IS 'key';
CREATE MATERIALIZED VIEW small.m WITH (toast.autovacuum_enabled = off) AS SELECT 'x'::text AS b;
ALTER MATERIALIZED VIEW small.m ALTER b SET STATISTICS 5;
ALTER INDEX small.i DEPENDS ON EXTENSION plpgsql;
SELECT pg_temp.changes('ALTER INDEX small.k ALTER 1 SET STATISTICS 7; GRANT SELECT (ctid) ON small.t TO PUBLIC');
ALTER INDEX small.k ALTER 1 SET STATISTICS 7;
ALTER INDEX small.i ALTER 1 SET STATISTICS 8;
GRANT SELECT (ctid) ON small.t TO PUBLIC;
SELECT identity, replace(definition, '/' || current_user, '') FROM migrator.schema_state() WHERE kind = 'extras';
DROP SCHEMA small CASCADE;
DROP CAST (int AS text);
DROP CAST (bigint AS text);
DROP CAST (smallint AS text);

-- A snapshot holds no OID or column number, and does not depend on settings.
CREATE SCHEMA s;
CREATE TABLE s.t (gone int, a timestamptz DEFAULT '2020-01-01 00:00+00');
ALTER TABLE s.t DROP gone;
SELECT migrator.snapshot('{s}') AS first \gset
DROP TABLE s.t;
CREATE TABLE s.t (a timestamptz DEFAULT '2020-01-01 00:00+00');
SET search_path = s;
SET TimeZone = 'Asia/Tokyo';
SELECT migrator.snapshot('{s}') = :'first';
RESET search_path;
RESET TimeZone;
SELECT statement FROM migrator.diff(migrator.snapshot('{none}'), :'first');

-- A damaged or foreign one
SELECT migrator.diff('{"tables": []}', :'first');
SELECT migrator.diff(:'first', jsonb_set(:'first', '{version}', '"2"'));
SELECT migrator.diff(:'first', jsonb_set(:'first', '{facts,1,kind}', '"gadget"'));
SELECT migrator.diff(:'first', :'first'::jsonb #- '{facts,1}');
SELECT migrator.diff(migrator.snapshot('{none}'), :'first'::jsonb #- '{facts,2,attributes,type}');
SELECT migrator.diff(:'first', :'empty');
SELECT migrator.diff(NULL, :'first');
