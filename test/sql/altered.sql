\i test/sql/fresh.psql
SET client_min_messages = warning;
\set SHOW_CONTEXT never
SELECT migrator.register('app', 1, 'First', '', '');

-- Indexes of every kind that someone adds to our tables are kept up.
CREATE INDEX on_expression ON migrator.journal (lower(action));
CREATE UNIQUE INDEX on_part ON migrator.history (namespace) WHERE key = '1';
CREATE INDEX on_hash ON migrator.definition USING hash (upper(name));
CREATE INDEX on_blocks ON migrator.definition USING brin (name);
ALTER TABLE migrator.history ADD EXCLUDE (key WITH =);
SELECT migrator.register('app', 2, 'Second', 'SELECT 1', ''), migrator.register('app', 2, 'Second', '', ''), migrator.migrate_to_latest();
SELECT migrator.rollback(1), migrator.migrate_to_latest();
SET enable_seqscan = off;
SELECT count(*) FROM migrator.journal WHERE lower(action) = 'undo';
SELECT key FROM migrator.definition WHERE upper(name) = 'SECOND';
SELECT namespace FROM migrator.history WHERE key = '1';
RESET enable_seqscan;

-- Their constraints are obeyed.
\set VERBOSITY sqlstate
SELECT migrator.register('other', 1, 'Other', ''), migrator.migrate_to_latest();
BEGIN;
CREATE UNIQUE INDEX ON migrator.definition (lower(name));
SELECT migrator.register('app', 3, 'FIRST', '');
ROLLBACK;
BEGIN;
ALTER TABLE migrator.definition ADD CHECK (name <> 'Third');
SELECT migrator.register('app', 3, 'Third', '');
ROLLBACK;
-- One that needs a trigger stops the writes that it would have to check.
\set VERBOSITY default
BEGIN;
ALTER TABLE migrator.history ADD CONSTRAINT later UNIQUE (key) DEFERRABLE;
SELECT migrator.register('app', 3, 'Third', ''), migrator.migrate_to_latest();
ROLLBACK;
BEGIN;
CREATE TABLE reviews (tenant text, namespace text, kind text, key text,
	CONSTRAINT reviewed FOREIGN KEY (tenant, namespace, kind, key) REFERENCES migrator.history);
SELECT migrator.register('app', 3, 'Third', '', ''), migrator.migrate_to_latest();
SELECT migrator.rollback(1);
ROLLBACK;

-- Triggers and rules are not applied, and columns that were added and dropped do no harm.
BEGIN;
CREATE FUNCTION trap() RETURNS trigger LANGUAGE plpgsql AS $$BEGIN RAISE 'trapped'; END$$;
CREATE TRIGGER trap BEFORE INSERT ON migrator.history FOR EACH ROW EXECUTE FUNCTION trap();
CREATE RULE nothing AS ON INSERT TO migrator.history DO INSTEAD NOTHING;
DO $$BEGIN FOR i IN 1..30 LOOP ALTER TABLE migrator.history ADD extra text DEFAULT 'x'; ALTER TABLE migrator.history DROP extra; END LOOP; END$$;
SELECT migrator.register('app', 3, 'Third', ''), migrator.migrate_to_latest(), migrator.current_serial('app');
ROLLBACK;

-- We do not read through an index that only has the name of ours.
BEGIN;
ALTER TABLE migrator.history DROP CONSTRAINT history_pkey;
CREATE INDEX history_pkey ON migrator.history (tenant, namespace, kind, key) WHERE key <> '2';
SELECT migrator.migrate_to_latest(); :state
ROLLBACK;
BEGIN;
ALTER TABLE migrator.history DROP CONSTRAINT history_pkey;
CREATE INDEX history_pkey ON migrator.journal (run_id);
SELECT migrator.migrate_to_latest(); :state
ROLLBACK;
BEGIN;
UPDATE pg_index SET indisvalid = false WHERE indexrelid = 'migrator.history_pkey'::regclass;
SELECT migrator.migrate_to_latest(); :state
ROLLBACK;
