# The benchmark's cases. docs/benchmarks.md has the method; run it with "make bench".
use strict;
use warnings;

use Bench qw(output_of sql write_file put_aside drop_spent fresh_database race peak_memory heading verdict);
use Diffs qw(large_schemas long_checks many_partitions hard_pairs);
use List::Util qw(min pairkeys);
use Traffic qw(under_traffic rewrite_documents rewrite_memory);
use Workload qw(statements folder floor migrator peers);

local $| = 1;
my $host = $ENV{PGHOST};
my $runs = $ENV{RUNS} // 5;
my $few = min $runs, 3;
my @psql = qw(psql -Xq -v ON_ERROR_STOP=1 -o /dev/null -d bench);

sub best_peer
{
	my ($times) = @_;

	return min map { $times->{$_} } grep { !/^(floor|migrator|bare)/ } keys %{$times};
}

# Keeps the database "bench" as a template.
sub keep_as
{
	my ($name) = @_;

	sql('bench', 'VACUUM ANALYZE');
	put_aside($name);
	sql('postgres', qq{ALTER DATABASE bench RENAME TO "$name"});
	return qq{"$name"};
}

# The contender, starting from the database that it leaves behind
sub already_done
{
	my ($contender) = @_;

	fresh_database($contender->{template});
	output_of(@{ $contender->{command} });
	return { %{$contender}, template => keep_as("done $contender->{name}") };
}

sub from_empty
{
	my @scripts = statements(1000);

	heading '1,000 migrations from empty';
	my $times = race({ runs => $runs, same_schema => 1 }, floor(@scripts), migrator($host, folder('plain', @scripts)), peers($host, @scripts));
	verdict 'migrator / floor', $times->{migrator} / $times->{floor}, 'at most', 1.1;
	return verdict 'best peer / migrator', best_peer($times) / $times->{migrator}, 'at least', 2.2;
}

sub through_relay
{
	my @scripts = statements(1000);
	my $far = "$ENV{WORK}/far";
	my $socket = ".s.PGSQL.$ENV{PGPORT}";

	heading '1,000 migrations through a relay that adds 2 ms a round trip';
	mkdir $far;
	my $relay = IPC::Run::start([ $^X, '-Itest/bench', 'test/bench/relay.pl', "$far/$socket", "$host/$socket", "$far/trips" ]);
	sleep 1;
	my $floor = floor(@scripts);
	push @{ $floor->{command} }, '-h', $far;
	my $times = race({ runs => $few, same_schema => 1 }, $floor, migrator($far, folder('plain', @scripts)), grep { $_->{name} ne 'sqitch' } peers($far, @scripts));
	my @trips = map {
		fresh_database('empty');
		output_of(@{ migrator($far, folder('plain', statements($_)))->{command} });
		sleep 1;
		output_of('cat', "$far/trips")
	} 10, 1000;
	$relay->kill_kill;
	verdict 'migrator / floor', $times->{migrator} / $times->{floor}, 'at most', 1.25;
	return verdict "round trips for 1,000 ($trips[1]) / for 10 ($trips[0])", $trips[1] / $trips[0], 'at most', 1;
}

# A fresh copy would be cold in the server's buffers, so one run comes before the timed one.
sub warm
{
	my ($contender, @command) = @_;

	return { %{$contender}, before => sub { output_of(@command ? @command : @{ $contender->{command} }) } };
}

sub nothing_pending
{
	my @scripts = statements(1000);
	my @contenders = map { warm(already_done($_)) } migrator($host, folder('plain', @scripts)), peers($host, @scripts);
	my $single = { %{ migrator($host, folder('plain', statements(1))) }, name => 'migrator, with one migration' };

	heading 'Nothing pending among 1,000';
	my $times = race({ runs => 2 * $runs + 1 }, @contenders, warm(already_done($single)),
		warm({ name => 'bare connection', template => 'empty', command => [ @psql, '-c', q{} ] }));
	verdict 'migrator / bare connection', $times->{migrator} / $times->{'bare connection'}, 'at most', 1.3;
	verdict 'best peer / migrator', best_peer($times) / $times->{migrator}, 'at least', 1.5;

	fresh_database($contenders[0]{template});
	my $before = sql('postgres', 'SELECT pg_snapshot_xmax(pg_current_snapshot())');
	output_of(@{ $contenders[0]{command} });
	return verdict 'transactions that wrote', sql('postgres', 'SELECT pg_snapshot_xmax(pg_current_snapshot())') - $before, 'at most', 0;
}

sub stages_of
{
	my ($count) = @_;
	my @scripts = statements($count);
	my $path = folder('plain', @scripts);
	my $calls = write_file("$path.calls", "SET synchronous_commit = off;\n",
		map { "SELECT migrator.register('app', $_ + 1, 'step', \$\$$scripts[$_]\$\$);\n" } 0 .. $#scripts);
	my $load = { name => "load $count", template => 'empty', command => [ @psql, '-c', "SELECT FROM migrator.load_directory('app', '$path')" ] };
	my $up = { %{ migrator($host, $path) }, name => "up $count" };
	my $done = already_done($up);

	return (
		{ %{ floor(@scripts) }, name => "floor $count" }, $load, $up,
		{ name => "register $count", template => 'empty', command => [ @psql, '-f', $calls ] },
		{ name => "deploy $count", template => already_done($load)->{template}, command => [ @psql, '-c', 'CALL migrator.deploy()' ] },
		warm({ %{$done}, name => "nothing $count" }),
		warm({ %{ migrator($host, folder('plain', statements($count + 1))) }, name => "one more $count", template => $done->{template} }, @{ $up->{command} }));
}

sub growth
{
	heading '10,000 migrations beside 1,000';
	my $times = race({ runs => $few }, stages_of(1000), stages_of(10000));
	printf "  The floor itself grows %.2f times.\n", $times->{'floor 10000'} / $times->{'floor 1000'};
	verdict "$_: 10,000 / 1,000", $times->{"$_ 10000"} / $times->{"$_ 1000"}, 'at most', 12 for qw(load register deploy up nothing);
	return verdict 'one more / nothing, at 10,000', $times->{'one more 10000'} / $times->{'nothing 10000'}, 'at most', 2;
}

# 100 namespaces, in which each migration depends on three that come earlier
sub plan_of
{
	my ($count) = @_;

	fresh_database('empty');
	sql('bench', qq{SELECT count(migrator.register('n' || i % 100, i / 100 + 1, 'step', '', depends_on => ARRAY(
		SELECT 'n' || j % 100 || ':' || j / 100 + 1 FROM unnest(ARRAY[i - 1, i / 2, i * 9 / 10]) j WHERE i > 0))) FROM generate_series(0, $count - 1) i});
	return warm({ name => "plan $count", template => keep_as("graph $count"), command => [ @psql, '-c', 'SELECT count(*) FROM migrator.plan()' ] });
}

sub large_plan
{
	my @contenders = map { plan_of($_) } 10_000, 100_000;

	heading 'plan() over 100,000 migrations and 300,000 edges';
	my $times = race({ runs => $runs }, @contenders);
	verdict '100,000 / 10,000', $times->{'plan 100000'} / $times->{'plan 10000'}, 'at most', 15;
	return verdict 'peak memory, MB', peak_memory(@{ $contenders[1]{command} }), 'at most', 200;
}

sub large_script
{
	my ($what, $head, $format, $tail, $target) = @_;
	my ($script, $id) = ("CREATE TABLE t (id int, body text);\n$head", 0);

	srand 1;
	$script .= sprintf $format, ++$id, join q{ }, map { sprintf '%x', rand 2**24 } 1 .. 30 while length $script < 100 * 2**20;
	my $path = folder('plain', $script . $tail);
	my $ours = migrator($host, $path);
	my ($file) = glob "$path/*";
	my $keep = "SET default_toast_compression = lz4; CREATE TABLE migrator.kept AS SELECT pg_read_file('$file') AS script";

	heading "A 100 MB script of $what";
	my $times = race({ runs => $few, same_schema => 1 }, { name => 'psql -1 -f', template => 'empty', command => [ @psql, '-1', '-f', $file ] }, $ours,
		{ name => 'only storing its text', template => 'empty', command => [ @psql, '-c', $keep ], before => sub { sql('bench', 'CREATE TABLE t (id int, body text)') } });
	verdict 'migrator / psql', $times->{migrator} / $times->{'psql -1 -f'}, 'at most', $target;
	fresh_database('empty');
	return verdict q{the server's peak memory / the file}, peak_memory(@{ $ours->{command} }) / 100, 'at most', 5;
}

sub large_scripts
{
	large_script('INSERTs', q{}, "INSERT INTO t VALUES (%d, '%s');\n", q{}, 1.2);
	return large_script('COPY rows', "COPY t FROM stdin;\n", "%d\t%s\n", "\\.\n", 4);
}

# The tenants are known beforehand, with empty schemas.
sub rollout_of
{
	my ($count, @scripts) = @_;

	fresh_database('empty');
	sql('bench', q{SELECT migrator.create_template('app')}, "CALL migrator.deploy_tenants('app', '{" . join(q{,}, map { "s$_" } 1 .. $count) . "}')");
	my $template = keep_as("tenants $count");
	my $floor = floor(map { ("SET search_path = s$_; $scripts[0]", @scripts[ 1 .. $#scripts ]) } 1 .. $count);

	return ({ %{$floor}, name => "floor $count", template => $template },
		{ %{ migrator($host, '--tenants', folder('plain', @scripts)) }, name => "migrator $count", template => $template });
}

sub tenants
{
	heading '1,000 tenants of 20 migrations';
	my $times = race({ runs => $few, same_schema => 1 }, rollout_of(1000, statements(20)));
	return verdict 'migrator / floor', $times->{'migrator 1000'} / $times->{'floor 1000'}, 'at most', 1.3;
}

# The server's own caches grow with every schema, so only the contexts that we allocate in are summed.
sub many_tenants
{
	heading '10,000 tenants beside 1,000, of 5 migrations';
	my $times = race({ runs => $few }, map { rollout_of($_, statements(5)) } 1000, 10_000);
	my ($ours, $floors) = map { $times->{"$_ 10000"} / $times->{"$_ 1000"} } qw(migrator floor);
	verdict sprintf(q{growth %.1f, scaled to the floor's %.1f being 10}, $ours, $floors), $ours / $floors * 10, 'at most', 12;

	fresh_database('"tenants 10000"');
	sql('bench', q{CREATE TABLE sample (bytes numeric)},
		q{SELECT migrator.register('app', 1, 'sample', $$INSERT INTO sample SELECT sum(total_bytes) FROM pg_backend_memory_contexts
			WHERE name LIKE 'migrator%' OR name ~ '^(Top|Portal|Message)'$$)},
		q{SET client_min_messages = warning}, q{CALL migrator.deploy_tenants('app')});
	return verdict 'memory gained from the 10th tenant to the last, kB', sql('bench', 'SELECT max(bytes) - min(bytes) FROM (TABLE sample OFFSET 10) s') / 1024, 'at most', 64;
}

# Each folder in HISTORIES; NAME.sql beside one is SQL that it needs first.
sub real_histories
{
	for my $path (grep { -d } $ENV{HISTORIES} ? glob "$ENV{HISTORIES}/*" : ())
	{
		fresh_database('empty');
		output_of(@psql, '-f', "$path.sql") if -e "$path.sql";
		my $ours = { %{ migrator($host, $path) }, template => keep_as('prepared') };
		fresh_database($ours->{template});
		output_of(@{ $ours->{command} });
		my @scripts = map { pack 'H*', substr $_, 2 } split /\n/, sql('bench', q{SELECT convert_to(up, 'UTF8') FROM migrator.applied});

		heading(($path =~ s{.*/}{}r) . ', ' . @scripts . ' migrations');
		my $times = race({ runs => 2 * $runs - 1, same_schema => 1 }, { %{ floor(@scripts) }, template => $ours->{template} }, $ours);
		verdict 'migrator / floor', $times->{migrator} / $times->{floor}, 'at most', 1.25;
	}
	return;
}

my @cases = (empty => \&from_empty, relay => \&through_relay, nothing => \&nothing_pending, growth => \&growth, plan => \&large_plan,
	script => \&large_scripts, tenants => \&tenants, many_tenants => \&many_tenants, histories => \&real_histories,
	online => \&under_traffic, documents => \&rewrite_documents, rewrite_memory => \&rewrite_memory,
	snapshots => \&large_schemas, checks => \&long_checks, partitions => \&many_partitions, pairs => \&hard_pairs);
my %cases = @cases;

sql('postgres', 'CREATE DATABASE empty');
sql('empty', 'CREATE EXTENSION migrator');
print sql('postgres', q{SELECT 'PostgreSQL ' || current_setting('server_version') || ', fsync ' || current_setting('fsync')}), "\n";
for my $name (@ARGV ? @ARGV : pairkeys @cases)
{
	drop_spent();
	($cases{$name} // die "no case \"$name\"; there are: @{[ pairkeys @cases ]}\n")->();
}
