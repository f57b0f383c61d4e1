# What happens when a history outgrows one transaction.
use strict;
use warnings;

use Migrator qw(new_server new_database);
use Test::More;

my $node = new_server('main', 'max_locks_per_transaction = 10');
my $db = new_database($node, 'large');

$node->safe_psql($db, q{
	SELECT count(migrator.register('app', i, 'm', format('CREATE TABLE t%s (a int)', i))) FROM generate_series(1, 5000) i});
my (undef, undef, $err) = $node->psql($db, 'SELECT migrator.migrate_to_latest()');
like($err, qr/out of shared memory.*HINT: .*Use CALL migrator\.deploy/s, 'a full lock table points to deploy');

my $count = q{SELECT count(*), (SELECT count(*) FROM migrator.applied) FROM pg_tables WHERE schemaname = 'public'};
is($node->safe_psql($db, $count), '0|0', 'nothing is applied');
$node->safe_psql($db, 'SET client_min_messages = warning; CALL migrator.deploy()');
is($node->safe_psql($db, $count), '5000|5000', 'deploy applies all');

done_testing();
