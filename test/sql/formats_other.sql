\i test/sql/fresh.psql
\i test/sql/folder.psql

-- tern
\set line '---- create above / drop below ----'
SELECT test.read(json_build_object(
	'001_a.sql', E'a;\n' || :'line' || E'\nundo a;\n',
	'002_b.sql', E'---- tern: disable-tx ----\nb {{ .who }};\n' || :'line' || E'\n\n',
	'003_c.sql', E'{{/* none */}}{{ template "shared/v.sql" . }}\n',
	'shared/v.sql', 'v {{.who}};',
	'tern.conf', ''), placeholders => '{"who": "me"}');
SELECT test.read(json_build_object('1_a.sql', E'a;\n' || :'line' || E'\nundo a;'), 'plain');
SELECT test.read(json_build_object('1_a.sql', E'a;\n--- create above / drop below ---\nundo a;'));
SELECT test.read(json_build_object('1_a.sql', E'SELECT ''\n' || :'line' || E'\n'';'), 'tern');
SELECT test.read('{"1_a.sql": "\n{{.who}}"}', 'tern');
SELECT test.read('{"1_a.sql": "{{range .x}}"}', 'tern');
SELECT test.read('{"1_a.sql": "{{.who"}', 'tern');
SELECT test.read('{"1_a.sql": "{{template \"s/a.sql\" .}}", "s/a.sql": "{{template \"s/a.sql\" .}}"}', 'tern');
:state

-- Liquibase
CREATE FUNCTION test.changelog(body text) RETURNS SETOF text LANGUAGE sql
	AS $$SELECT test.read(json_build_object('log.sql', E'--liquibase formatted sql\n' || body))$$;
SELECT test.changelog($$--changeset dev:2 context:eu,us
a;
--rollback undo a;
--rollback and more;
--changeset dev:1 dbms:h2
other;
-- changeSet "a team":10 runInTransaction:false endDelimiter:/ dbms:!oracle
b
/
/* liquibase rollback
undo b;
*/
--changeset dev:3
--preconditions onFail:MARK_RAN
--precondition-sql-check expectedResult:0 SELECT count(*) FROM pg_class;
c;
--rollback not required
--changeset dev:view runOnChange:true
v;$$);
SELECT test.changelog(E'lost;\n--changeset dev:1\na;');
SELECT test.changelog(E'--changeset dev\na;');
SELECT test.changelog(E'--changeset dev:1\na;\n--changeset dev:1\nb;');
SELECT test.changelog(E'--changeset dev:1 failOnError:false\na;');
SELECT test.changelog(E'--changeset dev:1 context:!test\na;');
SELECT test.changelog(E'--changeset dev:1\n--precondition-sql-check expectedResult:0 SELECT 1\na;');
SELECT test.changelog(E'--property name:a value:b\n--changeset dev:1\na;');
SELECT test.changelog(E'--changeset dev:1\na;\n--rollback changesetId:0');
SELECT test.changelog(E'--changeset dev:1\na;\n/* liquibase rollback\nb;');
SELECT test.changelog(E'--changeset dev:1 runAlways:true\na;\n--changeset dev:2\nb;');
SELECT test.read('{"1.sql": "--liquibase formatted sql\n--changeset dev:1\na;", "2.sql": "b;"}');
SELECT test.read('{"1.sql": "--liquibase formatted sql\n--changeset dev:1\na;", "root.xml": ""}');

-- Sqitch
CREATE FUNCTION test.plan(plan text) RETURNS SETOF text LANGUAGE sql AS $$
	SELECT test.read(json_build_object('sqitch.plan', E'%project=shop\n' || plan, 'deploy/a.sql', 'a'))
$$;
SELECT test.read(json_build_object('sqitch.plan', $$%syntax-version=1.0.0
%project=shop

users 2020-01-01T00:00:00Z dev <dev@example.com> # [no dependency]
api/find [users !old] 2020-01-02T00:00:00Z dev <dev@example.com>
@v1 2020-01-03T00:00:00Z dev <dev@example.com>
api/find [api/find@v1 auth:roles] 2020-01-04T00:00:00Z dev <dev@example.com>
$$,
	'deploy/users.sql', 'u', 'revert/users.sql', 'undo u', 'verify/users.sql', 'v',
	'deploy/api/find@v1.sql', 'first', 'revert/api/find@v1.sql', 'undo first',
	'deploy/api/find.sql', 'second', 'revert/api/find.sql', 'first'));
SELECT test.plan('a [b]');
SELECT test.plan(E'a\nb');
SELECT test.plan(E'a\nb [!a]');
SELECT test.plan(E'a\n-a');
SELECT test.plan('a [other:@v1]');
SELECT test.plan('a [b');

-- Files that are named by a date
SELECT test.read('{"2024-02-01_b.sql": "b", "2024-01-31-z.up.sql": "z", "2024-01-31-z.down.sql": "undo z", "2024-01-31-a.sql": "a"}');
SELECT test.read('{"2024-01-31_a.sql": "a", "2024-01-31_a_rollback.sql": "undo a"}');
SELECT test.read('{"2024-01-31_a.sql": "a\n-- down\nundo a"}');

-- An undo of a tool whose folders are not read never runs as part of an up.
SELECT test.read(json_build_object('1_a.sql', E'a;\n-- //@UNDO\nundo a;'));
SELECT test.read(json_build_object('1.sql', E'-- !Ups\na;\n-- !Downs\nundo a;'));
SELECT test.read(json_build_object('1.sql', E'# --- !Ups\na;\n# --- !Downs\nundo a;'));
SELECT test.read(json_build_object('1_a.sql', E'-- rambler up\na;\n-- rambler down\nundo a;'));
SELECT test.read(json_build_object('1_a.sql', E'-- +micrate Up\na;\n-- +micrate Down\nundo a;'));
SELECT test.read(json_build_object('1-a.sql', E'-- ====  UP  ====\na;\n-- ==== DOWN ====\nundo a;'));

-- Their histories
\set history 'SELECT namespace, serial, outcome FROM migrator.applied ORDER BY application_order;'
SELECT FROM test.read('{"1_a.sql": "SELECT 1", "2_b.sql": "SELECT 2", "3_c.sql": "SELECT 3"}', 'tern');
CREATE TABLE schema_version (version int4 NOT NULL);
INSERT INTO schema_version VALUES (2);
SELECT migrator.adopt('app');
:history
SELECT FROM migrator.forget('app');
DROP TABLE schema_version;

SELECT FROM test.changelog(E'--changeset dev:a\nSELECT 1;\n--changeset dev:b\nSELECT 2;\n--changeset dev:c\nSELECT 3;');
CREATE TABLE databasechangelog (id text, author text, filename text, dateexecuted timestamp, orderexecuted int, exectype text);
INSERT INTO databasechangelog VALUES ('a', 'dev', 'classpath:db/log.sql', now(), 1, 'EXECUTED'),
	('b', 'dev', 'logical', now(), 2, 'MARK_RAN'), ('c', 'another', 'log.sql', now(), 3, 'EXECUTED');
SELECT migrator.adopt('app');
DELETE FROM databasechangelog WHERE id = 'c';
SELECT migrator.adopt('app');
:history
SELECT FROM migrator.forget('app');
DROP TABLE databasechangelog;

SELECT FROM test.plan('a');
CREATE SCHEMA sqitch CREATE TABLE changes (change_id text, script_hash text, change text, project text,
	committed_at timestamptz, committer_name text);
INSERT INTO sqitch.changes VALUES ('1', repeat('0', 40), 'a', 'shop', now(), 'dev'), ('2', NULL, 'x', 'other', now(), 'dev');
SELECT migrator.adopt('shop');
UPDATE sqitch.changes SET script_hash = '86f7e437faa5a7fce15d1ddcb9eaeaea377667b8' WHERE change = 'a';
SELECT migrator.adopt('shop');
:history
