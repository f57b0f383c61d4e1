# The history, the undo SQL, grants and half-done work survive every way of copying a database.
use strict;
use warnings;

use Migrator qw(new_server new_database register);
use PostgreSQL::Test::Utils;
use Test::More;

my $node = new_server('main', 'max_locks_per_transaction = 64');
my $folder = PostgreSQL::Test::Utils::tempdir;
my $definitions = register('app', 1, 'CREATE TABLE t (a int)', 'DROP TABLE t')
  . register('lib', 1, 'INSERT INTO t VALUES (1), (1)', 'TRUNCATE t', q{'{app}'});

new_database($node, 'original');
$node->safe_psql(
	'original', $definitions . q{
	CREATE ROLE reader LOGIN;
	SELECT migrator.grant_access('reader', 'read'), migrator.create_template('shop');
	SELECT migrator.register('shop', 1, 'Orders', 'CREATE TABLE orders ()', 'DROP TABLE orders');
	SELECT migrator.register_repeatable('app', 'v', 'CREATE VIEW v AS TABLE t', 'DROP VIEW v');
	SELECT migrator.migrate_to_latest(), migrator.migrate_tenant('shop', 'acme');
	SELECT migrator.register_repeatable('app', 'v', 'CREATE OR REPLACE VIEW v AS TABLE t', 'DROP VIEW v');
	SELECT migrator.set_forward_only(true);
	GRANT USAGE ON SCHEMA acme TO reader;
	GRANT SELECT ON t, v, acme.orders TO reader;
} . register('app', 2, 'INSERT INTO t VALUES (2); CREATE UNIQUE INDEX CONCURRENTLY ON t (a)', 'DROP INDEX t_a_idx'));
isnt($node->psql('original', 'CALL migrator.deploy()'), 0, 'a migration is left partial');

sub contents
{
	my ($database) = @_;

	return $node->safe_psql($database,
		q{SELECT format('SELECT t FROM %s t ORDER BY t::text', oid::regclass) FROM pg_class
		WHERE relnamespace = 'migrator'::regnamespace AND relkind = 'r' ORDER BY relname \gexec});
}

sub check_copy
{
	my ($copy) = @_;

	is(contents($copy), contents('original'), "$copy: every table is whole");
	is($node->safe_psql($copy, 'SELECT count(*) FROM migrator.applied', extra_params => [ '-U', 'reader' ]), 2, "$copy: grants hold");
	like(($node->psql($copy, 'SELECT migrator.abandon($$app$$, 2), migrator.rollback()'))[2], qr/forward only/, "$copy: so does the policy");
	is( $node->safe_psql($copy, q{
			DELETE FROM t WHERE a = 1;
			CALL migrator.deploy() \gset
			SELECT array_agg(application_order || ' ' || namespace || ':' || serial) FROM migrator.applied;
			SELECT count(*), :run_id > ALL (SELECT run_id FROM migrator.log WHERE action = 'fail') FROM t;
			SELECT migrator.set_forward_only(false) \gset
			SELECT migrator.rollback_all(), migrator.rollback_tenant('shop', 'acme'), to_regclass('t')}),
		qq{{"1 app:1","2 lib:1","3 app:2"}\n1|t\n4|1|},
		"$copy: the order continues, and the undo works");
	return;
}

sub restore
{
	my ($copy, $dump_options, @restore) = @_;

	$node->safe_psql('postgres', "CREATE DATABASE $copy");
	$node->command_ok([ 'pg_dump', '-U', 'reader', @{$dump_options}, '-f', "$folder/$copy", 'original' ], "$copy: a reader can dump");
	$node->command_ok([ @restore, "$folder/$copy", '-d', $copy ], "$copy: it restores");
	return;
}

my @psql = qw(psql -Xq -v ON_ERROR_STOP=1 -o /dev/null -f);
restore('plain', [], @psql);
restore('custom', ['-Fc'], qw(pg_restore --single-transaction));
restore('parallel', [qw(-Fd -j2)], qw(pg_restore --exit-on-error -j2));
$node->safe_psql('postgres', 'CREATE DATABASE cloned TEMPLATE original');
check_copy($_) for qw(plain custom parallel cloned);

restore('bare', ['--schema-only'], @psql);
$node->safe_psql('postgres', 'CREATE DATABASE mended TEMPLATE bare');
$node->command_ok([ qw(pg_dump --data-only --extension=migrator --table=migrator.* -f), "$folder/history", 'original' ], 'the history can be dumped alone');
$node->command_ok([ @psql, "$folder/history", qw(-d mended) ], 'and restored over a schema-only dump');
is(contents('mended'), contents('original'), 'whole');
is( $node->safe_psql('bare', "SELECT count(*) FROM migrator.status; $definitions"
		  . q{SELECT migrator.baseline('app'), migrator.baseline('lib'), migrator.migrate_to_latest()}),
	"0\nregistered\nregistered\n1|1|0",
	'a schema-only dump has no history, and baseline gives it one');

# The recipes in docs/runbook.md, for jobs that are older than the extension
$node->safe_psql('original', 'CREATE ROLE nightly LOGIN; GRANT USAGE ON SCHEMA acme TO nightly; GRANT SELECT ON t, v, acme.orders TO nightly');
$node->command_fails([ qw(pg_dump -U nightly -f), "$folder/nightly", 'original' ], 'a role with no access cannot dump it all');
$node->command_ok([ qw(pg_dump -U nightly --exclude-schema=migrator -f), "$folder/nightly", 'original' ], 'but can without the history');
$node->safe_psql('postgres', 'CREATE DATABASE filled TEMPLATE mended');
$node->command_ok([ qw(pg_dump --data-only --exclude-schema=migrator -f), "$folder/rows", 'original' ], 'rows can be dumped alone');
$node->command_ok([ @psql, "$folder/rows", qw(-d filled) ], 'and loaded into a database that has its own history');
is($node->safe_psql('filled', 'SELECT count(*) FROM t'), 3, 'whole');

for my $encoding (qw(LATIN1 SQL_ASCII))
{
	$node->safe_psql('postgres', "CREATE DATABASE \"$encoding\" TEMPLATE template0 ENCODING '$encoding'");
	my (undef, $out, $err) = $node->psql($encoding, qq{
		SET client_encoding = UTF8;
		CREATE EXTENSION migrator;
		SELECT migrator.register('caf\xc3\xa9', 1, '\xc3\xa9t\xc3\xa9', E'CREATE TABLE t (a text); COPY t FROM stdin;\\n\xc3\xa0\\n') \\gset
		SELECT migrator.migrate_to_latest() \\gset
		SELECT a, name FROM t, migrator.applied;
		SELECT migrator.register('x', 1, 'x', E'SELECT\\n''\xc3\xa9\xc3\xa9\xc3\xa9'',\\nnope'), migrator.migrate_to_latest()});
	is($out, "\xc3\xa0|\xc3\xa9t\xc3\xa9", "$encoding: names and rows keep their text");
	like($err, qr/migration x:1 x, line 3/, "$encoding: an error has its line");
}

done_testing();
