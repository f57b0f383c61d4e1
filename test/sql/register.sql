\i test/sql/fresh.psql
-- A script is rerun at every start, so an identical definition changes nothing.
SELECT migrator.register('app', 1, 'Users', 'CREATE TABLE users (id int)', 'DROP TABLE users');
SELECT migrator.register('app', 1, 'Users', 'CREATE TABLE users (id int)', 'DROP TABLE users');
-- A pending one is updated.
SELECT migrator.register('app', 1, 'Users', E'CREATE TABLE users (\n  id int,\n  bio text DEFAULT ''a  b''\n);', 'DROP TABLE users');
-- The same serial under another name is a conflict, however it is spelt.
SELECT migrator.register('app', '001.0', 'People', ''); :state
SELECT migrator.migrate_to_latest();
SELECT attname FROM pg_attribute WHERE attrelid = 'users'::regclass AND attnum > 0;

-- Once it is applied, comments, white space, line ends and a BOM may change.
SELECT migrator.register('app', 1, 'Users', E'\uFEFFCREATE TABLE users (\r\n  id int,\r\n  bio text DEFAULT ''a  b''\r\n);', 'DROP TABLE users');
SELECT migrator.register('app', 1, 'Users', E'-- People\nCREATE TABLE users(id int, /* why */ bio text DEFAULT ''a  b'')', 'DROP TABLE users');
-- Anything else may not, white space in a string included.
SELECT migrator.register('app', 1, 'Users', E'CREATE TABLE users (\n  id int,\n  bio text DEFAULT ''a b''\n);', 'DROP TABLE users'); :state
SELECT migrator.register('app', 1, 'Users', E'CREATE TABLE users (id int, bio text DEFAULT ''a  b'');\nSELECT 1'); :state
SELECT migrator.register('app', 1, 'Users', ''); :state
SELECT migrator.register('app', 1, 'Users', 'CREATE TABLE users (id int, bio text DEFAULT ''a  b'') WITH (fillfactor = 50)'); :state
-- A changed down is accepted and logged.
SELECT migrator.register('app', 1, 'Users', 'CREATE TABLE users (id int, bio text DEFAULT ''a  b'')', 'DROP TABLE users CASCADE');
SELECT action, serial, detail FROM migrator.last_run;
SELECT up, down, checksum = encode(sha256(up::bytea), 'hex') FROM migrator.applied;

-- The rows of a COPY are data, in which every byte counts.
SELECT migrator.register('app', 2, 'Rows', E'COPY users FROM stdin;\n1\t-- a\n\\.\n');
SELECT migrator.migrate_to_latest();
SELECT migrator.register('app', 2, 'Rows', E'COPY  users FROM stdin; -- seed\r\n1\t-- a\r\n\\.');
SELECT migrator.register('app', 2, 'Rows', E'COPY users FROM stdin;\n1\t-- b\n\\.\n'); :state

-- Serials are integers of any size, or several, compared by value.
SELECT count(migrator.register('n', serial, 'm', ''))
FROM unnest('{10,003,2,1.10,1.9,0,4.0.0,4.0.1,18446744073709551616,100000000000000000000000000,99999999999999999999999999}'::text[]) serial;
SELECT migrator.register('n', 18446744073709551615, 'm', ''), migrator.register('n', 4::smallint, 'm', ''),
	migrator.register('n', 10::bigint, 'm', ''), migrator.register('n', 1.10, 'm', ''), migrator.register('n', '02'::varchar, 'm', '');
SELECT serial, sort_key FROM migrator.pending;
SELECT array_agg(serial ORDER BY sort_key) = array_agg(serial ORDER BY position) FROM migrator.pending;

-- Only what is pending can be unregistered.
SELECT migrator.unregister('n', '1.09');
SELECT count(*) FROM migrator.status WHERE serial = '1.9';
SELECT migrator.unregister('n', '1.9'); :state
SELECT migrator.unregister('app', 1); :state

-- Bad input changes nothing.
CREATE TEMP TABLE before AS TABLE migrator.definition;
SELECT migrator.register(NULL, 1, 'a', ''); :state
SELECT migrator.register('', 1, 'a', ''); :state
SELECT migrator.register('a:b', 1, 'a', ''); :state
SELECT migrator.register('x', NULL::int, 'a', ''); :state
SELECT migrator.register('x', -1, 'a', ''); :state
SELECT migrator.register('x', 1.5::float8, 'a', ''); :state
SELECT migrator.register('x', 1, 'a', NULL); :state
SELECT migrator.register('x', 1, 'a', '', depends_on => '{auth:x}'); :state
SELECT migrator.register(repeat('x', 256), 1, 'a', ''); :state
\set VERBOSITY sqlstate
SELECT migrator.register('a/b', 1, 'a', '');
SELECT migrator.register('x', '', 'a', '');
SELECT migrator.register('x', '1.', 'a', '');
SELECT migrator.register('x', '1..2', 'a', '');
SELECT migrator.register('x', ' 1', 'a', '');
SELECT migrator.register('x', 'NaN'::numeric, 'a', '');
SELECT migrator.register('x', 1, NULL, '');
SELECT migrator.register('x', 1, '', '');
SELECT migrator.register('x', 1, 'a', '', condition => '');
SELECT migrator.register('x', 1, 'a', '', tags => '{NULL}');
SELECT migrator.register('x', 1, 'a', '', depends_on => '{:1}');
SELECT migrator.register('x', 1, 'a', '', depends_on => '{auth:}');
SELECT migrator.register('x', 1, 'a', '', depends_on => '{auth:1:extra}');
SELECT migrator.register('x', 1, 'a', '', depends_on => '{auth:>=}');
SELECT migrator.register('x', 1, 'a', '', depends_on => '{auth/}');
SELECT migrator.register('x', 1, 'a', '', depends_on => '{NULL}');
SELECT migrator.register('x', repeat('1', 1001), 'a', '');
SELECT migrator.register('x', 1, repeat('a', 1001), '');
SELECT migrator.register('x', 1, 'a', '', depends_on => array_fill('auth'::text, '{10001}'));
SELECT migrator.register('x', 1, 'a', '', tags => array_fill('t'::text, '{1001}'));
SELECT migrator.register_repeatable('x', 'a', '', run => 'often');
SELECT migrator.unregister('x', 'one');
SELECT count(*) FROM (TABLE migrator.definition EXCEPT TABLE before) changed;
-- The longest identity still fits every index, even if it does not compress.
SELECT string_agg(md5(i::text), '') AS noise FROM generate_series(1, 40) i \gset
SELECT migrator.register(left(:'noise', 255), '1' || left(translate(:'noise', 'abcdef', '123456'), 999), left(:'noise', 1000), '');
SET client_min_messages = warning;
SELECT migrator.migrate_to_latest(left(:'noise', 255));
