\i test/sql/fresh.psql
\i test/sql/folder.psql

-- A marker inside a string, a name, a dollar quote, a block comment or COPY rows is text.
SELECT test.read(json_build_object('1_a.sql', $f$-- +goose Up
SELECT 'it''s
-- +goose Down
', E'\'
-- +goose Down
' AS "
-- +goose Down
", a$b$, $x$ $$
-- +goose Down
$x$; /* /* */
-- +goose Down
*/ COPY t FROM stdin;
it's
-- +goose Down
\.
\restrict it's
SET standard_conforming_strings = off; SELECT '\'';
-- +goose Down
undo;$f$));
SELECT test.read('{"1_a.sql": "-- +goose Up\nSELECT ''a;\n-- +goose Down\nundo;"}');

-- A down section never runs as part of an up.
\set VERBOSITY terse
SELECT test.read('{"1_a.sql": "-- +goose Up\na;\n-- goose Down\nundo;"}');
SELECT test.read('{"1_a.sql": "-- +goose Up\na;\n-- +goose Dwon\nundo;"}');
SELECT test.read('{"1_a.sql": "-- +goose Up\na; -- +goose Down\nundo;"}');
SELECT test.read('{"1_a.sql": "-- +goose Up\na;\n-- migrate:down\nundo;"}', 'goose');
SELECT test.read('{"1_a.sql": "-- migrate:up\na;\n-- migrate: down\nundo;"}');
SELECT test.read('{"1_a.sql": "-- migrate:up\na;\n-- migrate:dwn\nundo;\n-- migrate:up\nb;\n-- migrate:down"}');
SELECT test.read('{"1_a.sql": "-- Up Migration\na;\n-- Down Migraton\nundo;"}');
SELECT test.read('{"1_a.sql": "-- upgrade\na;\n-- Rollback:\nundo;\n-- irreversible"}');
SELECT test.read('{"1_a.sql": "-- +migrate Up\na;\n--\u00a0+migrate Down\nundo;"}');
SELECT test.read('{"1_a.sql": "-- up\na;\n-- ==== DOWN ====\nundo;"}');
SELECT test.read('{"1_a.up.sql": "-- migrate:up\na;\n-- migrate:down\nundo;"}', 'golang-migrate');
SELECT test.read('{"1_a.sql": "a;\n-- +goose Up\nb;"}');
SELECT test.read('{"1_a.sql": "-- +goose Up\na;\n-- +goose Up\nb;"}');
-- These leave no doubt.
SELECT test.read('{"1_a.sql": "-- +goose Up\n-- rollback\na;\n-- +goose Down\nundo;"}');
SELECT test.read('{"1_a.sql": "a;\n-- rollback\n-- DROP TABLE a;"}');
SELECT test.read('{"1_a.sql": "-- down\na;"}', 'plain');
\set VERBOSITY default

-- What cannot be run is an error, stray SQL is a warning, and the rest is passed over.
\set mixed '{"1_a.sql": "a", "7_backfill.go": "", "7_backfill_test.go": "", "embed.go": "", "seed.sql": "", "2_b.sql.txt": "", "old/3_c.sql": "", "1_a.sql~": "", "1_a.sql.bak": "", ".#1_a.sql": "", "._1_a.sql": "", ".git/4_d.sql": ""}'
SELECT test.read(:'mixed');
:state
SELECT test.read(:'mixed', ignore => '{*.go, old}');
SELECT test.read('{"V1__a.sql": "a", "db/V7__x.java": ""}');
SELECT test.read('{"1_a/up.sql": "a", "2_b/mod.rs": ""}');

-- Names as Windows and macOS give them
SELECT test.read('{".\\1_a\\UP.SQL": "a", "1_a\\Down.Sql": "undo a"}');
SELECT test.read('{"1_cre\u0301er la table.SQL": "a"}') = test.read('{"1_cr\u00e9er la table.sql": "a"}');
SELECT test.read('{"1_a.sql": "a", "1_A.SQL": "b"}');
SELECT test.read('{"../1_a.sql": "a"}');

-- Placeholders
SELECT test.read('{"1_a.sql": "${a} ${b} ${A} ${n} $${ ${"}', placeholders => '{"a": "${n}", "n": 1.50}');
SELECT test.read('{"1_a.sql": ""}', placeholders => '["a"]');
SELECT test.read('{"1_a.sql": ""}', placeholders => '{"a": null}');
SELECT test.read('{"1_a.sql": ""}', placeholders => '{"a b": ""}');

-- However a file is saved, it is the same migration.
CREATE FUNCTION test.utf16(text, big boolean) RETURNS bytea RETURN (
	SELECT string_agg(CASE WHEN big THEN int2send(u) ELSE substr(int2send(u), 2) || substr(int2send(u), 1, 1) END, '')
	FROM string_to_table($1, NULL) c, LATERAL (SELECT ascii(c) - 65536 AS over) o,
		unnest(CASE WHEN over < 0 THEN ARRAY[ascii(c)] ELSE ARRAY[55296 + over / 1024, 56320 + over % 1024] END) unit,
		LATERAL (SELECT (unit - 65536 * (unit / 32768))::int2 AS u) s);
\set text '-- upgrade\nSELECT ''é😀\n'';\n-- rollback\nSELECT 2;\n'
SELECT migrator.load('app', '{1_a.sql}', ARRAY[convert_to(:'text', 'UTF8')]);
SELECT saved, (SELECT count(*) FROM migrator.load('app', '{1_a.sql}', ARRAY[bytes], encoding => encoding))
FROM (VALUES
	('BOM', '\xefbbbf' || convert_to(:'text', 'UTF8'), 'LATIN1'),
	('CRLF', convert_to(replace(:'text', E'\n', E'\r\n'), 'UTF8'), NULL),
	('CR', convert_to(replace(:'text', E'\n', E'\r'), 'UTF8'), NULL),
	('UTF-16LE', '\xfffe' || test.utf16(replace(:'text', E'\n', E'\r\n'), false), NULL),
	('UTF-16BE', '\xfeff' || test.utf16(:'text', true), NULL),
	('UTF-16 with no BOM', test.utf16(:'text', false), 'utf-16le'),
	('GB18030', convert_to(:'text', 'GB18030'), 'GB18030')) v (saved, bytes, encoding);
-- In a file of LF lines, a CR is data.
SELECT test.read('{"1_a.sql": "a\r\nb\r\n", "2_b.sql": "''a\r\nb'';\n"}');

SELECT migrator.load('app', '{1_a.sql}', '{"a\\012\\351"}');
:state
SELECT migrator.load('app', '{1_a.sql}', '{"\\200\\351"}', encoding => 'cp1252');
SELECT up FROM migrator.definition;
SELECT migrator.load('app', '{1_a.sql}', '{"a\\012\\201"}', encoding => 'WIN1252');
SELECT migrator.load('app', '{1_a.sql}', ARRAY[test.utf16('a', false)]);
SELECT migrator.load('app', '{1_a.sql}', ARRAY['\xfffe0a0000d8'::bytea]);
SELECT migrator.load('app', '{1_a.sql}', ARRAY['\xfffe61'::bytea]);
SELECT migrator.load('app', '{1_a.sql}', ARRAY['\xfffe000061000000'::bytea]);
SELECT migrator.load('app', '{1_a.sql}', '{""}', encoding => 'klingon');

-- Arguments that do not fit together
\set VERBOSITY terse
SELECT migrator.load('app', '{1_a.sql}', '{NULL}');
SELECT migrator.load('app', '{1_a.sql}', '{}');
SELECT migrator.load('app', '{1_a.sql}', '{a, b}');
SELECT migrator.load('app', '{NULL}', '{a}');
SELECT migrator.load('app', NULL, NULL);
SELECT migrator.load('app', ARRAY[repeat('a', 1001)], '{a}');
:state
SELECT migrator.load('app', array_fill('a'::text, '{500001}'), '{}');
SELECT migrator.load_packed('app', '{1_a.sql}', 'ab', '{3}', 'auto', '{}', '{}', 'error', false, NULL, false);
SELECT migrator.load_packed('app', '{1_a.sql}', 'ab', '{-1}', 'auto', '{}', '{}', 'error', false, NULL, false);
SELECT migrator.load_directory('app', 'no such folder');
:state
CREATE ROLE regress_loader;
SELECT migrator.grant_access('regress_loader', 'migrate');
SET ROLE regress_loader;
SELECT migrator.load_directory('app', '.');
:state
RESET ROLE;
SELECT migrator.revoke_access('regress_loader');
DROP ROLE regress_loader;
\set VERBOSITY default

-- None of the failures changed anything.
SELECT serial, up FROM migrator.status JOIN migrator.definition USING (name);

-- An error gives the line of the file, in a later section too.
\set SHOW_CONTEXT errors
SELECT test.load('{"1_a.sql": "-- migrate:up\nSELECT 1;\n-- migrate:down\n\n-- migrate:up\n\nSELECT 1/0;\n-- migrate:down\n"}');
SELECT migrator.migrate_to_latest();

-- dbmate commits between pairs, so the second can use an enum's new value.
SELECT test.load('{"1_a.sql": "-- migrate:up\nCREATE TYPE e AS ENUM (); ALTER TYPE e ADD VALUE ''b'';\n-- migrate:down\n-- migrate:up\nCREATE TABLE t AS SELECT ''b''::e;\n-- migrate:down\n"}');
CALL migrator.deploy();
TABLE t;

-- More that is refused.
\set VERBOSITY terse
SELECT test.load('{"1_a.sql": "-- condition: SELECT true\n-- condition: SELECT false\n-- upgrade\n-- irreversible"}');
SELECT test.load('{"1_a.sql": ""}', placeholders => (SELECT jsonb_object_agg(i, '') FROM generate_series(1, 1001) i));
SELECT test.load(json_build_object('1_a.sql', repeat(E'-- seed\n', 1000001)));
SELECT migrator.load_directory('app', '');
