\i test/sql/fresh.psql
\i test/sql/folder.psql

-- native: headers, repeatables, and a prefix that names the namespace
SELECT test.read('{
	"shop__0010_orders.sql": "-- depends_on: [\"0002\", \"auth:>=2\"]\n-- seed\n-- tags: [\"eu\"]\n-- condition: SELECT true\n-- no-transaction\n-- upgrade\nb;\n-- irreversible\n",
	"shop__0002_users.sql": "-- upgrade\n-- seed\na;\n-- rollback\nundo a;\n",
	"shop__0002_users.plan.json": "{}",
	"shop__RA__grants.sql": "-- upgrade\ng;\n-- rollback\n",
	"ROC__views.sql": "-- irreversible\n-- upgrade\nv;"}');
SELECT * FROM migrator.load('other', '{shop__1_a.sql}', '{"-- upgrade\\012-- rollback"}', dry_run => true);
SELECT test.read('{"a__1_x.sql": "-- upgrade\n-- rollback", "b__2_y.sql": "-- upgrade\n-- rollback"}');
:state
SELECT test.read('{"1_a.sql": "-- upgrade\na;"}');
SELECT test.read('{"1_a.sql": "-- upgrade\na;\n-- irreversible\n-- rollback\nb;"}');
SELECT test.read('{"1_a.sql": "-- upgrade\na;\n-- irreversible\nb;"}');
SELECT test.read('{"1_a.sql": "-- upgrade\n-- depends_on: [\"auth\"]\na;\n-- rollback"}');
SELECT test.read('{"1_a.sql": "-- depends_on [\"auth\"]\n-- upgrade\n-- rollback"}');
SELECT test.read('{"1_a.sql": "\n-- depends_on: auth\n-- upgrade\n-- rollback"}');
SELECT test.read('{"1_a.sql": "-- depends_on: [null]\n-- upgrade\n-- rollback"}');
SELECT test.read('{"1_a.sql": "-- depends_on: [\"auth:x\"]\n-- upgrade\n-- rollback"}');

-- DBWarden's own markers
SELECT test.read('{
	"1_a.sql": "-- upgrade\na;\n-- rollback\n-- dbwarden: irreversible",
	"2_b.sql": "-- dbwarden: irreversible\n-- upgrade\nb;",
	"3_c.sql": "-- upgrade\n-- @dbwarden:autocommit\nc;\n-- rollback\nundo c;"}');

-- plain
SELECT test.read('{"20231231120000_a.sql": "a", "20240101_b.sql": "b"}');
SELECT test.read('{"2_a.sql": "a", "10_b.sql": "b", "003_c.sql": "c", "11.sql": "d", "README.md": "x"}');
SELECT test.read('{"5_a.sql": "a", "05_b.sql": "b"}');
:state
SELECT test.read('{"1_a.up.sql": "a", "1_a.down.sql": "b"}', 'plain');

-- golang-migrate: halves pair by number
SELECT test.read('{"01_a.up.sql": "a", "1_other.down.sql": "undo a", "2_b.up.sql": "b"}');
SELECT test.read('{"1_a.up.sql": "a", "2_b.down.sql": "undo b"}');
SELECT test.read('{"1_a.up.sql": "a", "1_a.down.sql": "x", "1_b.down.sql": "y"}');
SELECT test.read('{"1_a.up.sql": "a", "1_a.up.sql~": "a", "2_b.up.pgsql": "b"}');

-- sqlx
SELECT test.read('{"1_a.sql": "-- no-transaction\na", "2_b.up.sql": "b\n-- no-transaction", "2_b.down.sql": "-- no-transaction\nundo b"}');

-- flyway
SELECT test.read('{
	"V1_10__c.sql": "c ${Owner}", "sub/V1.9__b.sql": "b", "V1__a.sql": "a", "U1__a.sql": "undo a",
	"sub/V1.9__b.sql.conf": "executeInTransaction = false",
	"V2__raw.sql": "${raw}", "V2__raw.sql.conf": "placeholderReplacement=false",
	"R__a_z.sql": "r1", "R__aa.sql": "r2", "R__z.sql": "r3", "afterMigrate.sql": "last"}',
	placeholders => '{"owner": "me"}');
SELECT name FROM migrator.pending;
SELECT test.read('{"V1__a.sql": "a\n${who}"}');
SELECT test.read('{"V1__a.sql": "a", "V2_b.sql": "b"}');
SELECT test.read('{"V1__a.sql": "a", "beforeMigrate.sql": "b"}');
SELECT test.read('{"V1__a.sql": "a", "V1__a.sql.conf": "\nexecuteInTransaction=no"}');
SELECT test.read('{"V1__a.sql": "a", "V1__a.sql.conf": "shouldExecute=${env}==test"}');

-- dbmate: ordered as text; each pair has a transaction of its own
SELECT test.read('{
	"1_a.sql": "-- migrate:up transaction:false\na;\n-- migrate:down\nundo a;\n",
	"10_b.sql": "-- migrate:up\nb\n-- migrate:down\nundo b;\n-- migrate:up\nc;\n-- migrate:down\nundo c;\n"}');
SELECT test.read('{"1_a.sql": "-- migrate:up\n-- migrate:down\n-- migrate:upp\nb;\n-- migrate:down"}');

-- goose: StatementEnd stands for a semicolon
SELECT test.read('{
	"1_a.sql": "-- +goose NO TRANSACTION\n-- +goose up\n-- +goose StatementBegin\na\n-- +goose StatementEnd\nb;\n  --  +GOOSE  DOWN  \nundo;",
	"2_b.sql": "-- +goose Up\nb;"}');
SELECT test.read('{"1_a.sql": "-- +goose Up\n-- +goose ENVSUB ON\n${A};"}');
SELECT test.read('{"1_a.sql": "-- +goose Up\n-- +goose ENVSUB ON\n${A} ${B};"}', placeholders => '{"A": 1}');
SELECT test.read('{
	"1_a.sql": "-- +goose Up\nDO $$\n-- +goose ENVSUB ON\n${A} $A $1\n-- +goose ENVSUB OFF\n${A} ${B} $$;\n-- +goose ENVSUB ON\n-- +goose Down\n$A",
	"2_b.sql": "-- +goose Up\n${A} $A ${B};"}', placeholders => '{"A": 7}');
SELECT test.read('{"1_a.sql": "-- +goose ENVSUB ON\n-- +goose Up\n${B:-no one};"}', placeholders => '{"A": 7}');

-- sql-migrate: numbers repeat, and a name needs none
SELECT test.read('{
	"10_c.sql": "-- +migrate Up\nc;", "8_b.sql": "-- +migrate Up notransaction\nb;\n-- +migrate Down\nundo b;",
	"8_a.sql": "-- +migrate Down\nundo a;\n-- +migrate Up\na;", "last.sql": "-- +migrate Up\nd;"}');
SELECT serial FROM migrator.plan('app', 10);
SELECT serial FROM migrator.plan('app', 8);
SELECT test.read('{"1_a.sql": "x;\n-- +migrate Up\na;"}', 'sql-migrate');

-- diesel
SELECT test.read('{
	"2024-01-02-000000_c/up.sql": "c", "2024-01-02-000000_c/metadata.toml": "run_in_transaction = false # why",
	"2024-01-01-000000-0000_b/up.sql": "b", "2024-01-01-000000-0000_b/down.sql": "undo b",
	"00000000000000_a/up.sql": "a"}');

-- prisma
SELECT test.read('{"20240102_c/migration.sql": "c", "20240101000000_b/migration.sql": "b",
	"20240101000000_a/migration.sql": "a", "migration_lock.toml": ""}');

-- drizzle: the journal says what runs, and a breakpoint stands for a semicolon
SELECT test.read('{
	"meta/_journal.json": "{\"entries\": [{\"tag\": \"0001_b\", \"when\": 2}, {\"tag\": \"0000_a\", \"when\": 1}]}",
	"0000_a.sql": "a;--> statement-breakpoint\nb\n--> statement-breakpoint\nc", "0001_b.sql": "d", "0002_left.sql": "e"}');
SELECT test.read('{"20240101000000_a/migration.sql": "a\n--> statement-breakpoint\nb", "20240102000000_b/migration.sql": "c"}');
SELECT test.read('{"meta/_journal.json": "{\"entries\": [{\"tag\": \"0000_a\", \"when\": 1}]}"}');
SELECT test.read('{"meta/_journal.json": "{\"entries\": [7]}"}');
SELECT test.read('{"meta/_journal.json": "[]"}');
SELECT test.read('{"meta/_journal.json": "{\n<<<<<<< HEAD"}');

-- node-pg-migrate: both of its notations for a time
SELECT test.read('{
	"1800000000000_c.sql": "c", "20240101000000000_b.sql": "--- down migration\nundo b;\n--Up Migration\nb;",
	"1600000000000_a.sql": "-- Up Migration\na;\n-- Down Migration\nundo a;"}');
SELECT test.read('{"1_a.sql": "a;\n-- Down Migration\nundo a;"}');

-- A folder that points to two formats, and one that points to none
SELECT test.read('{"1_a.sql": "-- +goose Up", "2_b.sql": "-- migrate:up"}');
:state
SELECT test.read('{"1_a.up.sql": "a", "2_b.sql": "b"}');
SELECT test.read('{"1_a.sql": "-- +goose Up", "2_b.sql": "b"}');
SELECT test.read('{"migrations/1_a.sql": "a"}');
SELECT test.read('{}');
SELECT test.read('{}', 'plain');
SELECT test.read('{}', 'alembic');

-- A Flyway baseline stands for the versions up to it, but only where it came first.
\set old '{"V1__a.sql": "SELECT 1"}'
\set new '{"V1__a.sql": "SELECT 1", "V2__b.sql": "SELECT 2", "B2__all.sql": "SELECT 1, 2", "V3__c.sql": "SELECT 3"}'
SELECT test.load(:'new'), migrator.migrate_to_latest();
SELECT test.load(:'new');
SELECT migrator.forget('app'), test.load(:'old'), migrator.migrate_to_latest();
SELECT test.load(:'new'), migrator.migrate_to_latest();

-- The next migration is numbered as the last one is.
SELECT f.path, to_json(f.contents) FROM unnest(ARRAY[
	'{}', '{"db__0009_a.sql": "-- upgrade\n-- rollback"}', '{"000099_a.up.sql": ""}', '{"V9_1__a.sql": ""}',
	'{"99990101000000_a.sql": "-- migrate:up"}', '{"00002_a.sql": "-- +goose Up"}',
	'{"7_a.sql": "-- +migrate Up"}', '{"9999-01-01-000000_a/up.sql": ""}', '{"0_init/migration.sql": ""}',
	'{"3_a.up.sql": "-- no-transaction"}']::json[]) folder,
	migrator.new_files('add users/2', test.paths(folder), test.contents(folder)) f;
SELECT * FROM migrator.new_files('b', '{9_a.sql}', '{-- migrate:up}');

-- A migration in code is called that, and to ignore it is to ignore its undo.
SELECT migrator.forget('app');
\set code '{"1_a.up.sql": "a", "2_b.up.go": "", "02_b.down.sql": "undo b"}'
SELECT test.read(:'code');
SELECT test.read(:'code', ignore => '{*.go}');
SELECT test.read('{"1_a.up.sql": "a", "2_b.up.go": "", "2_b.down.go": ""}', ignore => '{2_b.up.go}');
SELECT test.read('{"1_a.up.sql": "a", "1_a.up.go": "", "1_a.down.sql": "undo a"}', ignore => '{*.go}');
SELECT test.read('{"V1__a.sql": "a", "V2_1__b.java": "", "U2.1__b.sql": "undo b"}');
SELECT test.read('{"V1__a.sql": "a", "V2_1__b.java": "", "U2.1__b.sql": "undo b"}', ignore => '{*.java}');
SELECT test.read('{"1_a/up.sql": "a", "2_b/up.rs": "", "2_b/down.sql": "undo b"}', ignore => '{*.rs}');

-- A file that runs before a lower number is pointed out, unless both are times.
SELECT test.read('{"2_b.sql": "-- migrate:up\nb", "10_c.sql": "-- migrate:up\nc"}');
SELECT test.read('{"9_b/migration.sql": "b", "10_c/migration.sql": "c"}');
SELECT test.read('{"R__2_b.sql": "b", "R__10_c.sql": "c"}');
SELECT test.read('{"20240101120000_b/migration.sql": "b", "20240102_c/migration.sql": "c"}');

-- RA__ files go before ROC__ files, but not before one that they depend on or seem to use.
CREATE FUNCTION test.order_of(roc text, ra text, header text DEFAULT '', last text DEFAULT '')
RETURNS text LANGUAGE sql AS $$
	SELECT test.read(json_build_object(
		'ROC__a.sql', E'-- irreversible\n-- upgrade\n' || roc,
		'RA__b.sql', header || E'\n-- irreversible\n-- upgrade\n' || ra,
		'RA__c.sql', E'-- irreversible\n-- upgrade\n' || last));
	SELECT string_agg(name, ' ') FROM migrator.plan();
$$;
SELECT test.order_of('CREATE VIEW v AS SELECT 1', 'SELECT 2');
SELECT test.order_of('INSERT INTO log VALUES (1)', 'INSERT INTO log VALUES (2)');
SELECT test.order_of('SELECT 1', 'SELECT 2', '-- depends_on: ["app/a"]');
SELECT test.order_of('SELECT 1', 'CREATE VIEW w AS SELECT 2', '-- depends_on: ["app/a"]', 'TABLE w');
SELECT test.order_of('CREATE OR REPLACE VIEW public."v" AS SELECT 1', 'GRANT SELECT ON V TO public');
SELECT test.order_of('CREATE VIEW v AS SELECT 1', 'GRANT SELECT ON ALL TABLES IN SCHEMA public TO public');
SELECT test.order_of('INSERT INTO kinds VALUES (1)', 'INSERT INTO log SELECT * FROM public.kinds');
SELECT test.order_of('CREATE TRIGGER t AFTER INSERT ON log EXECUTE FUNCTION f()', 'INSERT INTO log VALUES (1)');
