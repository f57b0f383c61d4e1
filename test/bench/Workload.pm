package Workload;

# The same migrations, laid out for each contender.

use strict;
use warnings;

use Bench qw(write_file);
use Exporter qw(import);
use File::Path qw(make_path);

our @EXPORT_OK = qw(statements folder floor migrator peers);

# Create a table, add a column, index it, insert and make a view, in turn
sub statements
{
	my ($count) = @_;
	my @kinds = ('CREATE TABLE t%d (id bigint PRIMARY KEY, name text NOT NULL);', 'ALTER TABLE t%d ADD COLUMN n integer;',
		'CREATE INDEX ON t%d (n);', q{INSERT INTO t%d VALUES (1, 'one', 1);}, 'CREATE VIEW v%1$d AS SELECT id, name FROM t%1$d;');

	return map { sprintf $kinds[ $_ % @kinds ], $_ / @kinds } 0 .. $count - 1;
}

my %layouts = (
	plain => [ '%06d_step.sql', "%s\n" ],
	dbmate => [ '%06d_step.sql', "-- migrate:up\n%s\n-- migrate:down\n" ],
	'node-pg-migrate' => [ '1700000%06d_step.sql', "-- Up Migration\n%s\n-- Down Migration\n" ],
	postgrator => [ '%06d.do.step.sql', "%s\n" ],
	sqitch => [ 'deploy/step%d.sql', "BEGIN;\n%s\nCOMMIT;\n" ]);
my $folders = 0;

sub folder
{
	my ($layout, @scripts) = @_;
	my $path = "$ENV{WORK}/" . ++$folders;

	make_path($layout eq 'sqitch' ? "$path/deploy" : $path);
	write_file("$path/" . sprintf($layouts{$layout}[0], $_ + 1), sprintf $layouts{$layout}[1], $scripts[$_]) for 0 .. $#scripts;
	return $path;
}

# The scripts sent by psql in one message, with a commit after each, synchronous_commit
# off and no bookkeeping. One that refuses a transaction has to go by itself.
sub floor
{
	my (@scripts) = @_;
	my $path = "$ENV{WORK}/floor" . ++$folders;
	my ($driver, $message, $parts) = ("SET synchronous_commit = off;\n", q{}, 0);
	my $send = sub {
		my $file = write_file("$path." . ++$parts, $message);

		$driver .= "SELECT pg_read_file('$file') \\gexec\n" if $message ne q{};
		$message = q{};
	};

	for my $script (@scripts)
	{
		if ($script =~ /^[^-\n]*\bCONCURRENTLY\b/im)
		{
			$send->();
			$driver .= "$script\n;\n";
		}
		else
		{
			$message .= "BEGIN;\n$script\n;COMMIT;\n";
		}
	}
	$send->();
	return { name => 'floor', template => 'empty', command => [ qw(psql -Xq -v ON_ERROR_STOP=1 -d bench -f), write_file($path, $driver) ] };
}

sub migrator
{
	my ($host, @arguments) = @_;

	return { name => 'migrator', template => 'empty', command => [ qw(migrator up -d), "host=$host dbname=bench", @arguments ] };
}

sub sqitch
{
	my ($host, @scripts) = @_;
	my $path = folder('sqitch', @scripts);

	write_file("$path/sqitch.plan", "%project=bench\n\n", map { "step$_ 2026-01-01T00:00:00Z bench <bench\@example.org>\n" } 1 .. @scripts);
	return (qw(env SQITCH_FULLNAME=bench SQITCH_EMAIL=bench@example.org), "PGHOST=$host", qw(sqitch -C), $path, qw(deploy db:pg:bench));
}

# dbmate is run as its own binary, without the cost of its npm wrapper.
sub peers
{
	my ($host, @scripts) = @_;
	my ($dbmate) = glob "$ENV{PEERS}/\@dbmate/*/bin/dbmate";
	my %commands = (
		dbmate => [ $dbmate, '-u', "postgres://postgres\@/bench?socket=$host&sslmode=disable", '-d', folder('dbmate', @scripts), qw(--no-dump-schema migrate) ],
		'node-pg-migrate' => [ 'env', "DATABASE_URL=postgres://postgres\@localhost/bench?host=$host", "$ENV{PEERS}/.bin/node-pg-migrate", '-m', folder('node-pg-migrate', @scripts), qw(--no-verbose up) ],
		postgrator => [ "$ENV{PEERS}/.bin/postgrator", qw(--no-config --driver pg --username postgres --password none --database bench --host), $host, '--migration-pattern', folder('postgrator', @scripts) . '/*' ],
		$ENV{SQITCH} ? (sqitch => [ sqitch($host, @scripts) ]) : ());

	return map { { name => $_, template => 'empty', command => $commands{$_}, $_ eq 'sqitch' ? (runs => 1) : () } } sort keys %commands;
}

1;
