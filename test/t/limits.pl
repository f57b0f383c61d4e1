# Input past a limit is refused under a memory cap.
use strict;
use warnings;

use Migrator qw(new_server new_database spawn send_sql finish);
use PostgreSQL::Test::Utils;
use Test::More;

my $node = new_server('main', 'client_min_messages = warning');
my $db = new_database($node, 'app');

# Runs SQL in a backend that may allocate only so many megabytes, and returns its messages.
sub capped
{
	my ($megabytes, $sql) = @_;
	my $client = spawn($node->connstr($db), q{});

	send_sql($client, 'SELECT pg_backend_pid();', qr/\d\n/);

	# AddressSanitizer reserves terabytes as it starts.
	system_or_bail('prlimit', '--pid', $client->{out} =~ /(\d+)/, '--data=' . $megabytes * 2**20) unless $ENV{ASAN_RUNTIME};
	send_sql($client, $sql);
	return (finish($client))[1];
}

my $huge = q{repeat(repeat(' ', 1024), 257 * 1024)};
for my $case (
	[ 'a script', 1100, "register('a', 1, 'm', $huge)" ],
	[ 'a file', 1100, "load('a', '{1_a.sql}', ARRAY[repeat(repeat(' ', 1024), 257 * 1024 + 0 * pg_backend_pid())::bytea])" ],
	[ 'a name', 100, q{register('a', 1, repeat('n', 5000000), '')} ],
	[ 'a serial', 100, q{register('a', repeat('1.', 5000000) || 1, 'm', '')} ],
	[ 'dependencies', 200, q{register('a', 1, 'm', '', depends_on => array_fill('b'::text, '{1000000}'))} ],
	[ 'files', 200, q{load('a', array_fill('1_a.sql'::text, '{500001}'), array_fill(''::bytea, '{500001}'))} ])
{
	my ($what, $megabytes, $call) = @{$case};

	like(capped($megabytes, "SELECT migrator.$call;"), qr/\AERROR:  54000/, "too much in $what");
}

# Parsed whole, this script would need many times the cap.
is( capped(100, q{SELECT migrator.register('a', 1, 'm', repeat('SELECT 1, 2, 3, 4, 5, 6, 7, 8, 9;', 60000)), migrator.migrate_to_latest();}),
	q{}, 'a long script runs in little memory');

done_testing();
