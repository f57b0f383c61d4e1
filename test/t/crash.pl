# Kills the backend or the server at random points of a mixed history, deploys
# again, and expects the schema, data and history of an undisturbed run.
# SEED and ROUNDS in the environment choose other rounds.
use strict;
use warnings;

use Migrator qw(new_server new_database register schema_of spawn send_sql finish await_true);
use PostgreSQL::Test::Utils;
use Test::More;
use Time::HiRes qw(sleep time);

my $seed = $ENV{SEED} // 1;

# An idle WAL writer makes a crash lose as many commits as it can.
my $node = new_server('main', 'client_min_messages = warning', 'restart_after_crash = on', 'wal_writer_delay = 10s');
my $serial = 0;
my $history = join q{}, map { register('app', ++$serial, ref $_ ? ($_->[0], undef, 'transactional => false') : $_) } (
	'CREATE TABLE t (id int PRIMARY KEY, a int, b text); INSERT INTO t SELECT i, i FROM generate_series(1, 3000) i',
	'CREATE TABLE ran (what text); CREATE TYPE e AS ENUM (); CREATE SCHEMA s',
	'CREATE TABLE whole (a int) PARTITION BY LIST (a)',
	map {
		(   "CREATE TABLE part$_ PARTITION OF whole FOR VALUES IN ($_); INSERT INTO ran VALUES ('part $_')",
			"INSERT INTO ran VALUES ('before $_'); CREATE INDEX CONCURRENTLY ON t ((a + $_)); ALTER TABLE t ADD c$_ int;
			CREATE UNIQUE INDEX CONCURRENTLY u$_ ON t (a); INSERT INTO ran VALUES ('after $_')",
			"ALTER TYPE e ADD VALUE 'v$_'; COMMIT; INSERT INTO ran VALUES ('v$_'::e)",
			"SET search_path = s; CREATE TABLE k$_ (a int); VACUUM public.t; INSERT INTO k$_ VALUES (1); CREATE TABLE l$_ ()",
			[   "DO 'BEGIN FOR i IN 0..4 LOOP UPDATE t SET c$_ = a WHERE id % 50 = i AND c$_ IS NULL; COMMIT; END LOOP; END';
				INSERT INTO ran VALUES ('filled $_')"
			],
			"REINDEX TABLE CONCURRENTLY t; INSERT INTO ran VALUES ('reindexed $_'); DROP INDEX CONCURRENTLY u$_",
			"ALTER TABLE whole DETACH PARTITION part$_ CONCURRENTLY")
	} 1 .. 2);

# Rows are sorted because an aborted update moves them. pg_dump leaves out invalid indexes.
sub outcome
{
	my $rows = join "\n", sort split /\n/, schema_of($node, 'app', '--data-only');

	return join "\n", schema_of($node, 'app'), $rows, $node->safe_psql('app', q{
		SELECT application_order, serial, checksum FROM migrator.applied;
		SELECT serial FROM migrator.log WHERE action = 'apply';
		SELECT count(*) FROM migrator.partial;
		SELECT count(*) FROM pg_index WHERE NOT indisvalid});
}

# Returns the client, and its backend's process ID, as the deploy starts.
sub start_deploy
{
	my $client = spawn($node->connstr('app'), q{});

	send_sql($client, 'SELECT pg_backend_pid();', qr/\d\n/);
	send_sql($client, "CALL migrator.deploy() \\gset\n\\echo returned");
	return ($client, $client->{out} =~ /(\d+)/);
}

# The server restarts all its processes after one is killed.
sub kill_backend
{
	my ($pid, $checkpointer) = @_;

	kill 'KILL', $pid;
	return await_true($node, 'postgres', "SELECT ($checkpointer->{query}) <> $checkpointer->{pid}");
}

my %blows = (
	cancel => sub { kill 'INT', $_[0] },
	terminate => sub { kill 'TERM', $_[0] },
	kill => \&kill_backend,
	crash => sub { $node->stop('immediate') });
my @blows = sort keys %blows;
my $checkpointer = { query => q{SELECT pid FROM pg_stat_activity WHERE backend_type = 'checkpointer'} };

sub prepare
{
	new_database($node, 'app');
	return $node->safe_psql('app', $history);
}

prepare();
my ($client) = start_deploy();
my $start = time;
send_sql($client, q{}, qr/returned/);
my $duration = time - $start;
finish($client);
my $expected = outcome();

# Once the call has returned, its work is on disk.
prepare();
$node->safe_psql('app', 'CALL migrator.deploy()');
$node->stop('immediate');
$node->start;
is(outcome(), $expected, 'a crash straight after a deploy loses nothing');

my %landed;
for my $round ($seed .. $seed + ($ENV{ROUNDS} // 4) - 1)
{
	srand $round;
	prepare();

	# The second blow may fall on the recovery from the first.
	for my $blow ($blows[ $round % @blows ], $blows[ rand @blows ])
	{
		$checkpointer->{pid} = $node->safe_psql('postgres', $checkpointer->{query});
		($client, my $pid) = start_deploy();
		sleep rand $duration * 0.6;
		$blows{$blow}->($pid, $checkpointer);
		finish($client);

		# Only now, or the server would inherit the client's pipes and keep it from ending.
		$node->start if $blow eq 'crash';
		$landed{$blow}{ $node->safe_psql('app', q{SELECT coalesce(min(state), 'done') FROM migrator.status WHERE state <> 'applied'}) }++;
	}
	$node->safe_psql('app', 'CALL migrator.deploy()');
	is(outcome(), $expected, "seed $round ends as an undisturbed run does");
}

# The server recovers from a fault of ours just as it does from a blow.
unlike(slurp_file($node->logfile), qr/terminated by signal (?!9\b)|PANIC/, 'no process died but those that were killed');
note "$_ left: ", explain $landed{$_} for sort keys %landed;

done_testing();
