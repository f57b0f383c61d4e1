# A streaming standby: read-only calls, and a promotion in the middle of a deploy.
use strict;
use warnings;

use Migrator qw(new_server new_database register schema_of spawn send_sql finish await_true);
use PostgreSQL::Test::Cluster;
use Test::More;

my $primary = new_server('primary', 'client_min_messages = warning');
my $db = new_database($primary, 'app');
$primary->backup('base');
my $standby = PostgreSQL::Test::Cluster->new('standby');
$standby->init_from_backup($primary, 'base', has_streaming => 1);
$standby->start;

sub catch_up
{
	my $lsn = $primary->lsn('flush');

	return await_true($standby, 'postgres', "SELECT pg_last_wal_replay_lsn() >= '$lsn'");
}

my $first = register('app', 1, 'CREATE TABLE t (a int)', 'DROP TABLE t');
$primary->safe_psql($db, "$first CALL migrator.deploy()");
catch_up();
is( $standby->safe_psql($db, $first . q{SELECT migrator.migrate_to_latest(); CALL migrator.deploy(); SELECT state FROM migrator.status}),
	"unchanged\n0\n\napplied",
	'with nothing pending, register and migrate work on a standby');

my $rest = register('app', 2, 'INSERT INTO t VALUES (1)')
  . register('app', 3, 'INSERT INTO t VALUES (2); CREATE INDEX CONCURRENTLY ON t (a); INSERT INTO t VALUES (3)')
  . register('app', 4, 'ALTER TABLE t ADD b int');
$primary->safe_psql($db, $rest);
catch_up();
for my $call ('SELECT migrator.migrate_to_latest();', 'CALL migrator.deploy();', register('app', 5, q{}))
{
	like((finish(spawn($standby->connstr($db), $call)))[1], qr/25006: cannot change migrations/, 'with work to do, it says why not');
}

# The primary is lost while the index is half built.
my $writer = spawn($primary->connstr($db), 'BEGIN; DELETE FROM t WHERE false;');
send_sql($writer, '\echo ready', qr/ready/);
my $deploy = spawn($primary->connstr($db), 'CALL migrator.deploy();');
await_true($standby, $db, q{SELECT count(*) = 1 FROM pg_index WHERE NOT indisvalid});
$primary->stop('immediate');
finish($_) for $writer, $deploy;
$standby->promote;
is($standby->safe_psql($db, q{SELECT string_agg(state, ' ') FROM migrator.status}), 'applied applied partial pending', 'the standby knows how far it came');
$standby->safe_psql($db, 'CALL migrator.deploy()');

new_database($standby, 'undisturbed');
$standby->safe_psql('undisturbed', "$first $rest CALL migrator.deploy()");
is(schema_of($standby, $db, '--inserts'), schema_of($standby, 'undisturbed', '--inserts'), 'it finishes with the right schema and data');
is($standby->safe_psql($db, q{SELECT string_agg(serial, ' '), (SELECT count(*) FROM pg_index WHERE NOT indisvalid) FROM migrator.applied}),
	'1 2 3 4|0', 'and a history that agrees');

done_testing();
