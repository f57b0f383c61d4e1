# Rewrites a table under random writes that are mirrored into a control table, and stops the
# deploy at random. Both tables must end equal, on a standby too, and in each dump meanwhile.
# SEED and ROUNDS in the environment choose other rounds; each round has five blows.
use strict;
use warnings;

use IPC::Run;
use Migrator qw(new_server new_database register spawn send_sql finish await_true);
use MigratorRewrite qw(online_deploy helpers check_files);
use PostgreSQL::Test::Cluster;
use PostgreSQL::Test::Utils;
use Test::More;
use Time::HiRes qw(sleep time);

my $seed = $ENV{SEED} // 1;
my $online = online_deploy();
my $node = new_server('main', 'client_min_messages = warning', 'restart_after_crash = on', 'wal_keep_size = 1GB',
	'autovacuum_naptime = 1', 'deadlock_timeout = 200ms', 'migrator.lock_timeout = 300ms', 'wal_retrieve_retry_interval = 100ms');

sub sql { my ($text) = @_; return $node->safe_psql('app', $text) }

new_database($node, 'app');
sql(q{
	CREATE EXTENSION amcheck;
	CREATE TABLE t (id int PRIMARY KEY, gone int, u int UNIQUE DEFERRABLE, n int, b text);
	ALTER TABLE t DROP gone;
	INSERT INTO t SELECT i, i, 0, 'x' FROM generate_series(1, 8000) i;
	CREATE INDEX ON t ((id % 100)) WHERE n > 0;
	CREATE TABLE child (parent int REFERENCES t ON DELETE CASCADE ON UPDATE CASCADE);
	CREATE INDEX ON child (parent);
	CREATE TABLE control (LIKE t INCLUDING INDEXES);
	INSERT INTO control TABLE t;
	CREATE SEQUENCE fresh START 10000;

	-- Each client has rows of its own, so only the migration could make it fail.
	CREATE FUNCTION write(client int, kind int, a int, b int) RETURNS void LANGUAGE plpgsql AS $$
	DECLARE
		fresh int := nextval('fresh');
		target text;
	BEGIN
		FOREACH target IN ARRAY '{t, control}'::text[] LOOP
			EXECUTE format(CASE kind
				WHEN 0 THEN 'INSERT INTO %1$I VALUES ($1, $3, 0) ON CONFLICT (id) DO UPDATE SET n = %1$I.n + 1'
				WHEN 1 THEN 'DELETE FROM %I WHERE id = $1'
				WHEN 2 THEN 'UPDATE %1$I SET id = $2 WHERE id = $1 AND NOT EXISTS (SELECT FROM %1$I WHERE id = $2)'
				WHEN 3 THEN 'UPDATE %1$I SET u = (SELECT sum(u) FROM %1$I WHERE id IN ($1, $2)) - u
					WHERE id IN ($1, $2) AND (SELECT count(*) FROM %1$I WHERE id IN ($1, $2)) = 2'
				WHEN 4 THEN 'UPDATE %I SET b = (SELECT string_agg(md5((g + $3)::text), NULL) FROM generate_series(1, 100) g)
					WHERE id = $1 %% 100'
				ELSE 'UPDATE %I SET n = n + 1 WHERE id = $1 %% 6' END, target)
			USING a * 2 + client, b * 2 + client, fresh;
		END LOOP;
		INSERT INTO child SELECT id FROM t WHERE id = a * 2 + client AND kind = 0;
	END $$});

$node->backup('base');
my $standby = PostgreSQL::Test::Cluster->new('standby');
$standby->init_from_backup($node, 'base', has_streaming => 1);
$standby->start;

my $script = $node->basedir . '/writes.sql';
append_to_file($script, q{
	\set kind random(0, 6)
	\set a random(0, 4200)
	\set b random(0, 4200)
	SELECT write(:client_id, :kind, :a, :b);});

my $complaints = $node->basedir . '/complaints';
my $writers;

sub start_writers
{
	$writers = IPC::Run::start([ 'pgbench', '-n', '-c2', '-R400', '-T3600', '--random-seed=' . int rand 1e9, '-f', $script, $node->connstr('app') ],
		'>', '/dev/null', '2>>', $complaints);
	return;
}

# Returns the client, and its backend's process ID, as the deploy starts.
sub start_deploy
{
	my $client = spawn($node->connstr('app'), q{});

	send_sql($client, 'SELECT pg_backend_pid();', qr/\d\n/);
	send_sql($client, $online);
	return ($client, $client->{out} =~ /(\d+)/);
}

my $checkpointer = q{SELECT pid FROM pg_stat_activity WHERE backend_type = 'checkpointer'};
my %blows = (
	cancel => sub { kill 'INT', $_[0] },
	terminate => sub { kill 'TERM', $_[0] },
	kill => sub { kill('KILL', $_[0]) and await_true($node, 'postgres', "SELECT ($checkpointer) <> $_[1]") },
	crash => sub { $node->stop('immediate') });
my @blows = (sort(keys %blows), ('cancel', 'terminate') x 2);
my ($serial, $duration, %landed) = (0);

sub next_migration
{
	return sql(register('app', ++$serial, 'ALTER TABLE t ALTER id TYPE ' . ($serial % 2 ? 'bigint' : 'int')));
}

sub strike
{
	my ($blow) = @_;
	my $before = sql($checkpointer);
	my ($client, $pid) = start_deploy();

	sleep rand $duration;
	$blows{$blow}->($pid, $before);
	my (undef, $errors) = finish($client);
	append_to_file($complaints, $errors) if $errors =~ /ERROR:  (?!57014)/;
	if ($blow eq 'crash' || $blow eq 'kill')
	{
		# Only now, or the server would inherit the clients' pipes and keep them from ending.
		$writers->kill_kill;
		$node->start if $blow eq 'crash';
		start_writers();
	}
	my $state = sql("SELECT state FROM migrator.status WHERE serial = '$serial'");
	$landed{$blow}{$state}++;
	next_migration() if $state eq 'applied';
	return $state;
}

my $differences = q{SELECT count(*) FROM ((TABLE t EXCEPT ALL TABLE control) UNION ALL (TABLE control EXCEPT ALL TABLE t)) d};

# A dump is of one moment, in which the two tables are equal.
sub dump_is_whole
{
	delete local $ENV{PGAPPNAME};
	my ($dump) = run_command([ 'pg_dump', '-a', '-t', 't', '-t', 'control', $node->connstr('app') ]);
	my @tables = map { join "\n", sort split /\n/ } $dump =~ /^COPY .*?\n(.*?)^\\\.$/gms;

	return @tables == 2 && length $tables[0] > 1000 && $tables[0] eq $tables[1];
}

srand $seed;
start_writers();
next_migration();
my $start = time;
sql($online);
$duration = time - $start;

for my $round ($seed .. $seed + ($ENV{ROUNDS} // 2) - 1)
{
	srand $round;
	next_migration();
	my @states = map { strike($blows[ $_ == 0 ? $round % 4 : rand @blows ]) } 0 .. 4;
	if ($states[-1] eq 'partial' && rand() < 0.3 && helpers($node, 'app') ne q{})
	{
		sql("SELECT migrator.abandon('app', $serial)");
		is(helpers($node, 'app'), q{}, "seed $round: abandon leaves no helper");
	}

	my ($client) = start_deploy();
	sleep rand $duration;
	my $dumped = dump_is_whole();
	is((finish($client))[1] . helpers($node, 'app'), q{}, "seed $round: the next deploy finishes");
	ok($dumped, 'a dump meanwhile has every row');
	is(sql("$differences; SELECT DISTINCT pg_typeof(id) FROM t; SELECT convalidated FROM pg_constraint WHERE conrelid = 'child'::regclass AND contype = 'f'")
		  . check_files($node, 'app'), "0\n" . ($serial % 2 ? 'bigint' : 'integer') . "\nt", 'the tables are equal, and sound');
}

$writers->kill_kill;
$node->wait_for_catchup($standby);
is($standby->safe_psql('app', $differences) . check_files($standby, 'app'), '0', 'and so they are on the standby');
cmp_ok(sql(q{SELECT nextval('fresh')}), '>', 10100, 'there were writes');
unlike(slurp_file($complaints), qr/ERROR/, 'none of which failed, nor a deploy but by a blow');
unlike(slurp_file($node->logfile) . slurp_file($standby->logfile), qr/terminated by signal (?!9\b)|PANIC|TRAP/,
	'no process died but those that were killed');
note "$_ left: ", explain $landed{$_} for sort keys %landed;

done_testing();
