# Every case of diff_pairs.txt at once: both ways, and from nothing and back.
use strict;
use warnings;

use Migrator qw(new_server new_database);
use MigratorDiff qw(read_cases statements_of differences snapshot_of diff_of);
use PostgreSQL::Test::Utils;
use Test::More;

my $node = new_server('main', 'wal_level = logical', 'client_min_messages = error', 'max_locks_per_transaction = 256');
my @cases = read_cases($node->safe_psql('postgres', 'SHOW server_version_num') / 10000);
my %script = (nothing => '');

$node->safe_psql('postgres', q{CREATE ROLE ann; CREATE ROLE bob; CREATE ROLE "o'dd ""role"""});
for my $side (qw(old new))
{
	$script{$side} = join '', map { $_->{$side} } @cases;
}

my (%dump, %snapshot);
for my $side (keys %script)
{
	$node->safe_psql(new_database($node, "side_$side"), $script{$side});
	$dump{$side} = statements_of($node, "side_$side");
	$snapshot{$side} = snapshot_of($node, "side_$side");
}

for my $way ([qw(old new)], [qw(new old)], [qw(nothing new)], [qw(new nothing)])
{
	my ($from, $to) = @$way;

	$node->safe_psql('postgres', "DROP DATABASE IF EXISTS work; CREATE DATABASE work TEMPLATE side_$from");
	my $sql = diff_of($node, 'work', $snapshot{$to});
	append_to_file("$PostgreSQL::Test::Utils::log_path/diff_${from}_$to.sql", $sql);
	my (undef, undef, $errors) = $node->psql('work', $sql, on_error_stop => 0);

	is($errors, '', "from $from to $to, the SQL runs");
	is(differences(statements_of($node, 'work'), $dump{$to}), '', 'and gives the same dump');
	is(diff_of($node, 'work', $snapshot{$to}), '', 'after which there is no difference');
}

$node->safe_psql('postgres', 'CREATE DATABASE restored');
$node->safe_psql('restored', (run_command([ 'pg_dump', $node->connstr('side_old') ]))[0]);
is(diff_of($node, 'restored', $snapshot{old}), '', 'nor is there after a dump and restore');

done_testing();
