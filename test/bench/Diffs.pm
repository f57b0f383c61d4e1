package Diffs;

# The benchmark's cases of snapshots and diffs.

use strict;
use warnings;

use Bench qw(output_of sql write_file fresh_database race peak_memory heading verdict);
use Exporter qw(import);
use IPC::Run;
use MigratorDiff qw(read_cases parse_dump differences);

our @EXPORT_OK = qw(large_schemas long_checks many_partitions hard_pairs);

my @psql = qw(psql -Xq -v ON_ERROR_STOP=1 -o /dev/null -d bench);

# Each has eight columns, two keys, a check and an index, and every tenth a view.
sub table
{
	my ($n) = @_;

	return "CREATE TABLE t$n (id serial PRIMARY KEY, other int REFERENCES t" . int($n / 2)
	  . ", name varchar(40) NOT NULL, body text, price numeric(9, 2) CHECK (price > 0), made timestamptz DEFAULT now(), tags text[], extra jsonb);\n"
	  . "CREATE INDEX ON t$n (name);\n" . ($n % 10 ? '' : "CREATE VIEW v$n AS SELECT id, name FROM t$n WHERE price > 1;\n");
}

# The target differs from the source in every tenth table, under its view.
sub measure
{
	my ($count) = @_;
	my $snapshot = [ @psql, '-c', 'SELECT pg_column_size(migrator.snapshot())' ];
	my $diff = [ @psql, '-c', 'SELECT count(*) FROM migrator.kept, migrator.diff(source, target)' ];
	my @changes = map { "DROP VIEW v$_; ALTER TABLE t$_ ALTER name TYPE text, ADD new int; CREATE VIEW v$_ AS SELECT id, name FROM t$_;\n" }
	  grep { $_ % 10 == 0 } 0 .. $count - 1;

	fresh_database('empty');
	output_of(@psql, '-f', write_file("$ENV{WORK}/tables.sql", "SET synchronous_commit = off;\n", (map { table($_) } 0 .. $count - 1),
		"CREATE TABLE migrator.kept AS SELECT migrator.snapshot() AS source, NULL::jsonb AS target;\n", @changes,
		"UPDATE migrator.kept SET target = migrator.snapshot(); VACUUM ANALYZE;\n"));

	heading "A schema of $count tables";
	my $times = race({ runs => $ENV{RUNS} // 5 }, { name => 'pg_dump -s', command => [qw(pg_dump -s -N migrator -f /dev/null bench)] },
		{ name => 'snapshot()', command => $snapshot }, { name => 'diff()', command => $diff });
	verdict 'snapshot / pg_dump', $times->{'snapshot()'} / $times->{'pg_dump -s'}, 'at most', 1;
	verdict 'diff / two snapshots', $times->{'diff()'} / $times->{'snapshot()'} / 2, 'at most', 1;

	my %memory = (snapshot => peak_memory(@$snapshot), diff => peak_memory(@$diff));
	printf "  peak memory: %.0f MB for the snapshot, %.0f MB for the diff\n", @memory{qw(snapshot diff)};
	return \%memory;
}

sub large_schemas
{
	my ($small, $large) = map { measure($_) } 500, 5000;

	verdict "memory of the $_, 5,000 / 500", $large->{$_} / $small->{$_}, 'at most', 10 for qw(snapshot diff);
	return;
}

# 200 tables, and then 300 migrations that each add a column
sub write_history
{
	my ($folder, $with_undos) = @_;

	output_of('rm', '-rf', $folder);
	mkdir $folder or die "$folder: $!";
	write_file("$folder/V1__tables.sql", map { table($_) } 0 .. 199);
	write_file("$folder/U1__tables.sql", map { "DROP TABLE t$_ CASCADE;\n" } reverse 0 .. 199);
	for my $n (2 .. 301)
	{
		write_file("$folder/V${n}__add.sql", 'ALTER TABLE t' . $n % 200 . " ADD c$n int;\n");
		write_file("$folder/U${n}__add.sql", 'ALTER TABLE t' . $n % 200 . " DROP c$n;\n") if $with_undos;
	}
	return;
}

sub long_checks
{
	my $folder = "$ENV{WORK}/history";
	my @contenders;

	for my $name (qw(dump check make-undo))
	{
		push @contenders, { name => $name, command => [ 'migrator', $name, $folder ], before => sub { write_history($folder, $name ne 'make-undo') } };
	}
	heading '300 one-line migrations over 200 tables';
	my $times = race({ runs => $ENV{RUNS} // 3 }, @contenders);
	verdict "$_ / dump", $times->{$_} / $times->{dump}, 'at most', 5 for qw(check make-undo);
	return;
}

sub measure_partitions
{
	my ($count) = @_;
	my @online = ('-c', 'SET migrator.online = on; SET migrator.online_min_size = 0', '-c', 'CALL migrator.deploy()');

	fresh_database('empty');
	output_of(@psql, '-f', write_file("$ENV{WORK}/partitions.sql", "SET synchronous_commit = off;\n",
		"CREATE TABLE p (id int, k int, a int, PRIMARY KEY (id, k)) PARTITION BY LIST (k);\n",
		(map { "CREATE TABLE p$_ PARTITION OF p FOR VALUES IN ($_);\n" } 1 .. $count),
		"INSERT INTO p SELECT n, n, n FROM generate_series(1, $count) n;\n",
		"SELECT migrator.register('app', 1, 'index', 'CREATE INDEX ON p (a)');\n"));
	sql('postgres', "ALTER DATABASE bench RENAME TO partitions$count");

	heading "A table of $count partitions";
	return race({ runs => $ENV{RUNS} // 3 },
		{ name => 'snapshot()', template => "partitions$count", command => [ @psql, '-c', 'SELECT pg_column_size(migrator.snapshot())' ] },
		{ name => 'online index', template => "partitions$count", command => [ @psql, @online ] });
}

sub many_partitions
{
	my ($small, $large) = map { measure_partitions($_) } 100, 1000;

	verdict "$_, 1,000 / 100", $large->{$_} / $small->{$_}, 'at most', 12 for 'snapshot()', 'online index';
	return;
}

sub dump_of
{
	my ($database) = @_;

	return parse_dump(output_of(qw(pg_dump -s -N migrator), $database) . "\n");
}

sub judge
{
	my ($command, $from, $to) = @_;
	my ($sql, $ignored);

	IPC::Run::run([ @$command[ 0, 1 ], (map { "postgresql://postgres\@localhost/$_?host=$ENV{PGHOST}" } $from, $to), @$command[ 2 .. $#$command ] ], '<', \undef, '>', \$sql, '2>', \$ignored);
	return 'refused' if $? && $sql eq '';
	sql('postgres', 'DROP DATABASE IF EXISTS trial', "CREATE DATABASE trial TEMPLATE $from");
	IPC::Run::run([qw(psql -Xq -v ON_ERROR_STOP=1 trial)], '<', \$sql, '>&', \$ignored) or return 'broken';
	return differences(dump_of('trial'), dump_of($to)) eq '' ? 'right' : 'wrong';
}

# The tests' own cases, one at a time and both ways. They were written to find our faults.
sub hard_pairs
{
	my %tools = (migrator => [ qw(migrator diff --scratch), "host=$ENV{PGHOST} user=postgres dbname=postgres" ],
		'@pgkit/migra' => [ "$ENV{PEERS}/.bin/migra", 'run', '--unsafe', '--with-privileges' ]);
	my %verdicts;

	heading 'Hard pairs of schemas, judged by pg_dump';
	sql('postgres', 'CREATE ROLE ann', 'CREATE ROLE bob', q{CREATE ROLE "o'dd ""role"""});
	for my $case (read_cases(sql('postgres', 'SHOW server_version_num') / 10000))
	{
		for my $side (qw(old new))
		{
			sql('postgres', "DROP DATABASE IF EXISTS pair_$side", "CREATE DATABASE pair_$side");
			output_of(qw(psql -Xq -v ON_ERROR_STOP=1 -f), write_file("$ENV{WORK}/case.sql", $case->{$side}), "pair_$side");
		}
		for my $tool (keys %tools)
		{
			$verdicts{$tool}{ judge($tools{$tool}, @$_) }++ for [qw(pair_old pair_new)], [qw(pair_new pair_old)];
		}
	}
	for my $tool (sort keys %tools)
	{
		printf "  %-34s %s\n", $tool, join ', ', map { ($verdicts{$tool}{$_} // 0) . " $_" } qw(right refused broken wrong);
	}
	return verdict 'wrong, of ours', $verdicts{migrator}{wrong} // 0, 'at most', 0;
}

1;
