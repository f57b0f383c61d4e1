package Traffic;

# Statements on a table that pgbench is using, as they are written and online.

use strict;
use warnings;

use Bench qw(output_of sql write_file fresh_database peak_memory heading verdict);
use Exporter qw(import);
use IPC::Run;
use List::Util qw(max);
use Time::HiRes qw(time sleep);

our @EXPORT_OK = qw(under_traffic rewrite_documents rewrite_memory);

my $table = 'pgbench_accounts';

# A name, the statement, and what takes it back; then any targets other than the usual
my @statements = (
	[ index => "CREATE INDEX i ON $table (bid, aid)", 'DROP INDEX i' ],
	[ unique => "ALTER TABLE $table ADD CONSTRAINT c UNIQUE (bid, aid)", "ALTER TABLE $table DROP CONSTRAINT c" ],
	[ foreign_key => "ALTER TABLE $table ADD CONSTRAINT c FOREIGN KEY (bid) REFERENCES pgbench_branches", "ALTER TABLE $table DROP CONSTRAINT c" ],
	[ check => "ALTER TABLE $table ADD CONSTRAINT c CHECK (bid > 0)", "ALTER TABLE $table DROP CONSTRAINT c" ],
	[ not_null => "ALTER TABLE $table ALTER bid SET NOT NULL", "ALTER TABLE $table ALTER bid DROP NOT NULL" ],
	[ attach => "ALTER TABLE whole ATTACH PARTITION $table FOR VALUES FROM (1) TO (MAXVALUE)", "ALTER TABLE whole DETACH PARTITION $table" ],
	[ batch => "-- migrator:batch 5000\nUPDATE $table SET abalance = abalance + 1", "VACUUM $table" ],
	[ rewrite => "ALTER TABLE $table ALTER aid TYPE bigint", "ALTER TABLE $table ALTER aid TYPE int", 50, 3 ]);

my $serial = 0;

# A client sends its transactions on a schedule, and each one's wait counts from when it was due.
sub start_clients
{
	my ($rows, $printed) = @_;
	my $script = write_file("$ENV{WORK}/traffic.sql", "\\set aid random(1, $rows)\n",
		"UPDATE $table SET abalance = abalance + 1 WHERE aid = :aid;\nSELECT abalance FROM $table WHERE aid = :aid;\n");
	my $clients = IPC::Run::start(
		[ qw(pgbench -n -c 4 -R 400 -T 3600 -M prepared -l), "--log-prefix=$ENV{WORK}/waits", '-f', $script, 'bench' ],
		'<', \undef, '>&', $printed);

	sleep 1;
	return $clients;
}

# Returns the statement's seconds, and the worst wait of a client in milliseconds.
sub measure
{
	my ($rows, $up, $back, $online) = @_;
	my $printed = q{};

	sql('bench', "SELECT migrator.register('app', " . ++$serial . ", 'm', \$\$" . ($online ? $up : $up =~ s/migrator:batch//r) . '$$)', 'CHECKPOINT');
	unlink glob "$ENV{WORK}/waits.*";
	my $clients = start_clients($rows, \$printed);
	my $started = time;
	sql('bench', 'SET migrator.lint = off', 'SET migrator.online = ' . ($online ? 'on' : 'off'), 'CALL migrator.deploy()');
	my $seconds = time - $started;

	# For the clients to catch up. The alarm is how pgbench learns that its time is over.
	sleep 1 + ($online ? 0 : $seconds / 4);
	$clients->signal('ALRM');
	$clients->finish or die "a client saw an error: $printed";
	die "a client saw an error: $printed" unless $printed =~ /failed transactions: 0 /;
	sql('bench', $back);
	return [ $seconds, max(map { (split)[2] } split /\n/, output_of('cat', glob "$ENV{WORK}/waits.*")) / 1000 ];
}

sub median
{
	my ($runs, $column) = @_;

	return (sort { $a <=> $b } map { $_->[$column] } @{$runs})[ $#{$runs} / 2 ];
}

sub print_runs
{
	my ($name, $runs) = @_;

	return printf "  %-8s %7.2f s, worst wait %9.1f ms   (of each run: %s)\n", $name, median($runs, 0), median($runs, 1),
	  join ', ', map { sprintf '%.0f', $_->[1] } @{$runs};
}

# STATEMENTS chooses among them by name, and SCALE is pgbench's.
sub under_traffic
{
	my $scale = $ENV{SCALE} // 50;
	my $rows = $scale * 100_000;

	fresh_database('empty');
	output_of(qw(pgbench -i -q -s), $scale, 'bench');
	sql('bench', "CREATE TABLE whole (LIKE $table) PARTITION BY RANGE (aid)");
	printf "\nWith no statement, the worst wait in three seconds is %.1f ms.\n", measure($rows, 'SELECT pg_sleep(3)', 'SELECT', 1)->[1];
	sql('bench', "CREATE TABLE other AS TABLE $table");
	printf "While another table of this size is dropped, it is %.1f ms.\n", measure($rows, 'DROP TABLE other', 'SELECT', 1)->[1];
	for my $statement (grep { !$ENV{STATEMENTS} || $ENV{STATEMENTS} =~ /\b$_->[0]\b/ } @statements)
	{
		my ($name, $up, $back, $least_gain, $most_cost) = @{$statement};
		my (@plain, @online);

		heading "$name, on $rows rows under pgbench";
		for (1 .. $ENV{RUNS} // 3)
		{
			push @plain, measure($rows, $up, $back, 0);
			push @online, measure($rows, $up, $back, 1);
		}
		print_runs(plain => \@plain);
		print_runs(online => \@online);
		verdict 'worst wait, plain / online', median(\@plain, 1) / median(\@online, 1), 'at least', $least_gain // 20;
		verdict 'time, online / plain', median(\@online, 0) / median(\@plain, 0), 'at most', $most_cost // 2.5;
	}
	return;
}

# The same table and clients, but most of its 400 MB is in TOAST. Commits do not wait for the
# disk here, so that a client's wait is the length of a lock.
sub rewrite_documents
{
	my $rows = 10_000;
	my ($up, $back) = map { "ALTER TABLE $table ALTER aid TYPE $_" } qw(bigint int);
	my (@plain, @online);

	fresh_database('empty');
	sql('bench', "CREATE TABLE $table (aid int PRIMARY KEY, abalance int, body text)", "ALTER TABLE $table ALTER body SET STORAGE EXTERNAL",
		"INSERT INTO $table SELECT i, 0, repeat(md5(i::text), 1250) FROM generate_series(1, $rows) i",
		'ALTER DATABASE bench SET synchronous_commit = off');
	heading "A change of type, on $rows documents of 40 kB under pgbench";
	for (1 .. $ENV{RUNS} // 3)
	{
		push @plain, measure($rows, $up, $back, 0);
		push @online, measure($rows, $up, $back, 1);
	}
	print_runs(plain => \@plain);
	print_runs(online => \@online);
	return verdict 'worst wait, plain / online', median(\@plain, 1) / median(\@online, 1), 'at least', 10;
}

# With a small maintenance_work_mem, which the sort for the index fills at either size
sub rewrite_memory
{
	my $scale = $ENV{SCALE} // 50;
	my @peaks = map {
		fresh_database('empty');
		output_of(qw(pgbench -i -q -s), $_, 'bench');
		sql('bench', "SELECT migrator.register('app', 1, 'm', 'ALTER TABLE $table ALTER aid TYPE bigint')");
		peak_memory(qw(psql -Xq -d bench -c), q{SET migrator.online = on; SET maintenance_work_mem = '4MB'}, '-c', 'CALL migrator.deploy()')
	} $scale / 10, $scale;

	heading 'Peak memory of an online rewrite';
	return verdict sprintf('ten times the rows (%.1f MB) / once (%.1f MB)', reverse @peaks), $peaks[1] / $peaks[0], 'at most', 1.2;
}

1;
