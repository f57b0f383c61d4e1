# Stops an online deploy, and expects the next to end as a plain one does, and abandon to
# leave no helper. It stops at some of the boundaries between parts, or with BOUNDARIES=all
# at each in each way, and then at random times. SEED and ROUNDS choose other rounds.
use strict;
use warnings;

use List::Util qw(shuffle);
use Migrator qw(new_server new_database register schema_of spawn send_sql finish await_true);
use PostgreSQL::Test::Utils;
use Test::More;
use Time::HiRes qw(sleep time);

my $seed = $ENV{SEED} // 1;

# An idle WAL writer makes a crash lose as many commits as it can.
my $node = new_server('main', 'client_min_messages = warning', 'restart_after_crash = on', 'wal_writer_delay = 10s',
	'autovacuum = off', 'migrator.lint = off', 'migrator.online_min_size = 0');

# The last two cannot be taken back once they have begun.
my @migrations = (
	'CREATE INDEX ON t (a)',
	'ALTER TABLE t ADD UNIQUE (a), ALTER b SET NOT NULL, ADD c int DEFAULT 1 CHECK (c > 0)',
	'ALTER TABLE t DROP CONSTRAINT t_r_fkey; ALTER TABLE t ADD FOREIGN KEY (r) REFERENCES ref ON DELETE CASCADE',
	'ALTER TABLE p ADD PRIMARY KEY (id)',
	'ALTER TABLE p ATTACH PARTITION loose FOR VALUES FROM (200) TO (300)',
	'REINDEX INDEX t_pkey',
	"-- migrator:batch 700\n-- migrator:trust a, b\nUPDATE t SET n = n + 1",
	'ALTER TABLE t ADD d int; UPDATE t SET d = b; ALTER TABLE t ALTER d SET NOT NULL; INSERT INTO ref VALUES (2)');
my $reversible = @migrations - 2;

# The triggers count the boundaries, and wait at the one that the test names.
new_database($node, 'start');
$node->safe_psql('start', q{
	CREATE TABLE ref (id int PRIMARY KEY); INSERT INTO ref VALUES (1);
	CREATE TABLE t (id int PRIMARY KEY, a int, b int, n int, r int REFERENCES ref);
	INSERT INTO t SELECT i, i, i, 0, 1 FROM generate_series(1, 3000) i;
	CREATE TABLE p (id int) PARTITION BY RANGE (id);
	CREATE TABLE p1 PARTITION OF p FOR VALUES FROM (0) TO (100);
	CREATE TABLE p2 PARTITION OF p FOR VALUES FROM (100) TO (200);
	CREATE TABLE loose (id int NOT NULL);
	INSERT INTO p VALUES (1), (101); INSERT INTO loose VALUES (201);
	CREATE SEQUENCE boundary;
	CREATE FUNCTION pass() RETURNS void LANGUAGE plpgsql AS $$BEGIN
		IF nextval('public.boundary') = current_setting('test.stop_at', true)::int THEN
			RAISE WARNING 'at the boundary';
			PERFORM pg_sleep(600) FROM generate_series(1, 2);
		END IF;
	END$$;
	CREATE FUNCTION on_ddl() RETURNS event_trigger LANGUAGE plpgsql AS 'BEGIN PERFORM public.pass(); END';
	CREATE FUNCTION on_update() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN PERFORM public.pass(); RETURN NULL; END';
	CREATE TRIGGER a BEFORE UPDATE ON t EXECUTE FUNCTION on_update();
	CREATE TRIGGER b AFTER UPDATE ON t EXECUTE FUNCTION on_update();
	CREATE EVENT TRIGGER a ON ddl_command_start EXECUTE FUNCTION on_ddl();
	CREATE EVENT TRIGGER b ON ddl_command_end EXECUTE FUNCTION on_ddl();
	} . join(q{}, map { register('app', $_ + 1, $migrations[$_]) } keys @migrations) . q{SELECT setval('boundary', 1, false)});

sub start_afresh
{
	return $node->safe_psql('postgres', 'DROP DATABASE IF EXISTS app (FORCE); CREATE DATABASE app TEMPLATE start STRATEGY file_copy');
}

# pg_dump leaves out invalid indexes.
sub schema
{
	return schema_of($node, 'app') . $node->safe_psql('app', q{
		SELECT count(*) FROM pg_index WHERE NOT indisvalid;
		SELECT count(*) FROM migrator.partial; SELECT count(*) FROM migrator.partial_form});
}

sub outcome
{
	return schema() . $node->safe_psql('app', q{
		SELECT md5(string_agg(t::text, ' ' ORDER BY id)) FROM t;
		SELECT serial FROM migrator.log WHERE action = 'apply'});
}

sub deploy
{
	return $node->safe_psql('app', 'SET migrator.online = on; CALL migrator.deploy()');
}

# Returns the client, and its backend's process ID, as the deploy starts.
sub start_deploy
{
	my ($stop_at) = @_;
	my $client = spawn($node->connstr('app'), "SET migrator.online = on; SET test.stop_at = $stop_at;");

	send_sql($client, 'SELECT pg_backend_pid();', qr/\d\n/);
	send_sql($client, "CALL migrator.deploy() \\gset\n\\echo :SQLSTATE", $stop_at ? qr/at the boundary/ : undef);
	return ($client, $client->{out} =~ /(\d+)/);
}

my $checkpointer = q{SELECT pid FROM pg_stat_activity WHERE backend_type = 'checkpointer'};
my %blows = (
	cancel => sub { kill 'INT', $_[0] },
	terminate => sub { kill 'TERM', $_[0] },
	kill => sub { kill 'KILL', $_[0]; await_true($node, 'postgres', "SELECT ($checkpointer) <> $_[1]") },
	crash => sub { $node->stop('immediate') });
my @blows = sort keys %blows;

# Returns whether the blow came before the deploy had returned.
sub strike
{
	my ($blow, $stop_at, $delay) = @_;
	my $old_checkpointer = $node->safe_psql('postgres', $checkpointer);
	my ($client, $pid) = start_deploy($stop_at);

	sleep $delay;
	$blows{$blow}->($pid, $old_checkpointer);
	my ($out) = finish($client);

	# Only now, or the server would inherit the client's pipes and keep it from ending.
	$node->start if $blow eq 'crash';
	return $out !~ /^00000$/m;
}

start_afresh();
my @plain_schemas = schema();
for my $serial (1 .. @migrations)
{
	$node->safe_psql('app', "SELECT migrator.migrate_to('app', $serial)");
	push @plain_schemas, schema();
}
my $expected = outcome();

start_afresh();
my ($client) = start_deploy(0);
my $started = time;
finish($client);
my $duration = time - $started;
my $boundaries = $node->safe_psql('app', 'SELECT last_value FROM boundary');
is(outcome(), $expected, 'an undisturbed deploy ends as a plain one');

sub check_abandon
{
	my ($name) = @_;
	my ($applied, $partial) = split /\n/, $node->safe_psql('app', 'SELECT count(*) FROM migrator.applied; SELECT key FROM migrator.partial');

	return if $applied >= $reversible;
	$node->safe_psql('app', "SELECT migrator.abandon('app', " . ($applied + 1) . ')') if defined $partial;
	return is(schema(), $plain_schemas[$applied], "$name: abandon leaves no helper");
}

srand $seed;
my @stops;
for my $boundary (1 .. $boundaries)
{
	push @stops, map { ([ $boundary, $_, 0 ], [ $boundary, $_, 1 ]) } @blows;
}
@stops = (shuffle @stops)[ 0 .. 7 ] unless $ENV{BOUNDARIES};
for (@stops)
{
	my ($boundary, $blow, $abandons) = @{$_};
	my $name = "$blow at boundary $boundary of $boundaries";

	start_afresh();
	ok(strike($blow, $boundary, 0), "$name: stops the deploy");
	check_abandon($name) if $abandons;
	deploy();
	is(outcome(), $expected, "$name: the next ends as a plain one");
}

# A deploy that resumes is struck too.
my %hits;
for my $round ($seed .. $seed + ($ENV{ROUNDS} // 2) - 1)
{
	srand $round;
	start_afresh();
	for my $strike (1 .. 4)
	{
		my $blow = $blows[ rand @blows ];

		last unless strike($blow, 0, rand $duration / 2);
		$hits{$blow}++;
		check_abandon("seed $round") if rand() < 0.2;
	}
	deploy();
	is(outcome(), $expected, "seed $round: the last deploy ends as a plain one");
}
note 'deploys that were cut short at random: ', join ', ', map { "$hits{$_} by $_" } sort keys %hits;

done_testing();
