# What docs/clusters.md says that logical replication carries.
use strict;
use warnings;

use Migrator qw(new_server new_database register await_true);
use Test::More;

my $node = new_server('main', 'wal_level = logical', 'client_min_messages = warning');

for my $db (qw(source chosen everything))
{
	new_database($node, $db);
	$node->safe_psql($db, 'CREATE TABLE t (a int)');
}
$node->safe_psql('source', 'CREATE PUBLICATION chosen FOR TABLE t; CREATE PUBLICATION everything FOR ALL TABLES');

# Within one server, a subscription cannot wait for its own slot to be made.
for my $db (qw(chosen everything))
{
	$node->safe_psql('source', "SELECT pg_create_logical_replication_slot('$db', 'pgoutput')");
	$node->safe_psql($db, "CREATE SUBSCRIPTION $db CONNECTION '" . $node->connstr . " dbname=source' PUBLICATION $db WITH (create_slot = false, copy_data = false)");
}

$node->safe_psql('source', register('app', 1, 'CREATE TABLE k (); INSERT INTO t VALUES (1)') . 'CALL migrator.deploy()');
await_true($node, $_, 'SELECT count(*) = 1 FROM t') for qw(chosen everything);

my $state = q{SELECT to_regclass('k'), count(*) FROM migrator.applied};
is($node->safe_psql('chosen', $state), '|0', 'rows arrive, but neither DDL nor the history');
is($node->safe_psql('everything', $state), '|1', 'FOR ALL TABLES carries the history without its DDL');

done_testing();
