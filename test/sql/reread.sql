\i test/sql/fresh.psql
-- Tests and derivations of undos read again only what a migration may have changed.
SET client_min_messages = warning;
CREATE TYPE pair AS (a int, b int);
CREATE TABLE alone (n int);
CREATE TABLE owners (id serial PRIMARY KEY, name text);
CREATE TABLE pets (id int GENERATED ALWAYS AS IDENTITY, owner int REFERENCES owners, tag text);
CREATE INDEX by_tag ON pets (tag);
CREATE VIEW names AS SELECT id, name FROM owners, generate_series(1, 1) once;
CREATE VIEW short_names AS SELECT name FROM names WHERE length(name) < 5;
CREATE TABLE events (k int, n int DEFAULT 1) PARTITION BY LIST (k);
CREATE TABLE events_1 PARTITION OF events FOR VALUES IN (1);
CREATE INDEX ON events (n);
CREATE TABLE parent (n int CHECK (n > 0));
CREATE TABLE child () INHERITS (parent);
CREATE TABLE counted (a int, b int);
CREATE STATISTICS together ON a, b FROM counted;
CREATE FUNCTION total() RETURNS bigint BEGIN ATOMIC SELECT sum(a) FROM counted; END;
CREATE FUNCTION nothing() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RETURN NEW; END';

CREATE TEMP TABLE changes (serial int GENERATED ALWAYS AS IDENTITY, up text);
INSERT INTO changes (up) VALUES
	('ALTER TABLE alone ADD m int'),
	('ALTER TABLE owners RENAME id TO key'),
	('ALTER TABLE owners RENAME TO keepers'),
	('ALTER SEQUENCE owners_id_seq INCREMENT 2'),
	('ALTER TABLE pets ALTER id SET CACHE 3'),
	('COMMENT ON INDEX by_tag IS ''x'''),
	('COMMENT ON CONSTRAINT pets_owner_fkey ON pets IS ''y'''),
	('GRANT SELECT (tag) ON pets TO PUBLIC'),
	('ALTER TABLE pets SET (toast.autovacuum_enabled = off)'),
	('ALTER TABLE pets CLUSTER ON by_tag'),
	('CREATE TRIGGER t BEFORE INSERT ON pets FOR EACH ROW EXECUTE FUNCTION nothing()'),
	('CREATE POLICY p ON alone USING (EXISTS (SELECT FROM pets WHERE tag = ''''))'),
	('ALTER TABLE pets RENAME tag TO label'),
	('ALTER TABLE events ALTER n SET DEFAULT 2'),
	('ALTER TABLE events DETACH PARTITION events_1'),
	('ALTER TABLE parent ADD m int DEFAULT 0'),
	('ALTER TABLE counted RENAME a TO c'),
	('ALTER TABLE alone ADD p pair'),
	('ALTER TYPE pair ADD ATTRIBUTE c int'),
	('ALTER TABLE keepers DROP name CASCADE'),
	('UPDATE pg_attribute SET attnotnull = true WHERE attrelid = ''alone''::regclass AND attname = ''n'''),
	('DROP TABLE keepers CASCADE');

-- For each change, what a reading of the whole schema shows
CREATE FUNCTION pg_temp.compare(change changes, OUT is_remembered boolean, OUT is_same_diff boolean,
	OUT is_partial boolean, OUT verdict text) LANGUAGE plpgsql AS $$
DECLARE
	whole jsonb[] := ARRAY[migrator.snapshot()];
	part jsonb[];
BEGIN
	PERFORM migrator.register('app', change.serial, 'm' || change.serial, change.up, 'SELECT');
	SELECT regexp_replace(detail, '; second up.*', '') INTO verdict FROM migrator.test_down();
	PERFORM migrator.unregister('app', change.serial);
	PERFORM migrator.register('app', change.serial, 'm' || change.serial, change.up);
	PERFORM migrator.migrate_to_latest();
	whole := whole || migrator.snapshot();
	part := migrator.derivation_snapshots(false);
	is_remembered := migrator.derivation_snapshots(true) = whole;
	is_same_diff := migrator.diff_script(part[2], part[1]) = migrator.diff_script(whole[2], whole[1]);
	is_partial := part <> whole;
END $$;

SELECT migrator.derivation_snapshots(true);
SET migrator.derive_down = on;
SELECT format(E'%s\n  remembered %s, same diff %s, partial %s\n  %s', up, is_remembered, is_same_diff, is_partial,
	replace(verdict, '; ', E'\n  '))
FROM changes c, pg_temp.compare(c);

-- Of long definitions, only what differs is shown.
SELECT migrator.register('app', 30, 'long', $$
	CREATE TYPE size AS ENUM ('s', 'm', 'l');
	CREATE FUNCTION f() RETURNS int LANGUAGE sql AS E'SELECT 1\n+ 2\n+ 3'$$);
SELECT migrator.register('app', 31, 'edits', $$
	ALTER TYPE size ADD VALUE IF NOT EXISTS 'x s' BEFORE 's'; ALTER TYPE size ADD VALUE IF NOT EXISTS 'xl';
	CREATE OR REPLACE FUNCTION f() RETURNS int LANGUAGE sql AS E'SELECT 7\n+ 2'$$, 'SELECT');
SELECT detail FROM migrator.test_down() WHERE serial = '31';
