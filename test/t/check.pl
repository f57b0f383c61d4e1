# migrator check, and the scratch server that it runs on.
use strict;
use warnings;

use File::Temp qw(tempdir);
use Migrator qw(new_server);
use MigratorCommand qw(folder write_files native start await migrator as_json fails);
use PostgreSQL::Test::Utils;
use Test::More;
use Time::HiRes qw(sleep);

my $node = new_server('borrowed');
my @borrowed = ('--scratch', $node->connstr('postgres'));
my %base = ('1_a.sql' => native('CREATE TABLE a (n int)', 'DROP TABLE a'), '3_b.sql' => native('CREATE INDEX i ON a (n)', 'DROP INDEX i'));
my $temporary = tempdir('/tmp/checkXXXXXX', CLEANUP => 1);

local @ENV{qw(TMPDIR PGHOST)} = ($temporary, "$temporary/nowhere");
delete local $ENV{GITHUB_ACTIONS};

sub findings
{
	my (@arguments) = @_;
	my $json = as_json('check', @borrowed, @arguments);

	return join ' ', $json->{exit_code}, map { ($_->{serial} // '-') . ":$_->{rule}" } @{ $json->{findings} };
}

sub journal
{
	my (@tags) = @_;

	return '{"dialect": "postgresql", "entries": [' . join(', ', map { qq({"idx": $_, "when": $_, "tag": "$tags[$_]"}) } 0 .. $#tags) . ']}';
}

sub leftovers
{
	return join ' ', glob "$temporary/*";
}

sub await_file
{
	my ($pattern) = @_;

	for (1 .. 100 * $PostgreSQL::Test::Utils::timeout_default)
	{
		my ($path) = grep { -s } glob $pattern;

		return $path if $path;
		sleep 0.01;
	}
	die "timed out waiting for $pattern";
}

subtest 'what it finds' => sub {
	my $folder = folder(%base,
		'4_enum.sql' => native(q{CREATE TYPE e AS ENUM ('x')}, 'DROP TYPE e'),
		'5_value.sql' => native(q{ALTER TYPE e ADD VALUE 'y'}),
		'6_use.sql' => native(q{CREATE TABLE c (v e DEFAULT 'y'); CREATE INDEX CONCURRENTLY j ON a (n)}, 'DROP TABLE c'),
		'7_vacuum.sql' => native('CREATE TABLE d (); VACUUM d', 'SELECT'),
		'8_vacuum.sql' => native('CREATE TABLE f (); VACUUM f', 'DROP TABLE f'),
		'9_bad.sql' => native("SELECT 1;\nSELECT nothing", ''));

	is(findings($folder), '7 3:create_index 6:undo 7:undo 9:fails', 'it goes on past a new enum value and what needs commits');
	is(findings('--since=6', $folder), '7 7:undo 9:fails', '--since a serial');
	like(migrator('check', @borrowed, qw(--since 8 --github), $folder)->{out}, qr{^::error file=\S+/9_bad.sql,line=3,title=fails::column "nothing"}m, 'an annotation');
	fails([ 'check', @borrowed, @$_, folder() ], 4, 'no migration', 'a check of nothing fails') for [], ['--format=native'];

	my $grants = folder('1_a.sql' => native('CREATE TABLE a (); GRANT SELECT ON a TO app', 'DROP TABLE a'));
	is(findings($grants), '7 1:fails', 'a role is missing');
	is(findings($grants, '--scratch-setup', folder('roles.sql' => 'CREATE ROLE app') . '/roles.sql'), '0', 'until the setup creates it');
	is($node->safe_psql('postgres', q{SELECT count(*) FROM pg_database WHERE datname ~ 'scratch'}), 0, 'no database is left');
};

subtest 'findings that one can act on' => sub {
	my $report = sub { migrator('check', @borrowed, folder(@_))->{out} };
	my %drizzle = ('0000_a.sql' => 'CREATE TABLE a ()', 'meta/_journal.json' => journal('0000_a'));

	like($report->('1_e.sql' => native(q{CREATE TYPE e AS ENUM ('a', 'b')}), '2_f.sql' => native(q{ALTER TYPE e ADD VALUE IF NOT EXISTS 'c'}, 'SELECT')),
		qr/down changed type public.e: "'c'" is extra \[undo\]/, 'only the part that differs');
	is(findings(folder(%base{'1_a.sql'}, '2_b.sql' => native(q{DO $$BEGIN EXECUTE 'GRANT SELECT ON a TO ' || user; EXECUTE 'GRANT INSERT ON a TO ' || user; END$$}))),
		'0 2:unreadable', 'no repeats');
	like($report->('1_a.sql' => native('CREATE TABLE a (n int, m int NOT NULL)'), '2_b.sql' => native('ALTER TABLE a DROP m', 'ALTER TABLE a ADD m int NOT NULL')),
		qr/warning: down will fail at line 4: "m" is required/, 'an undo that any row would stop');
	is(findings('--strict', '--since=0', folder(%drizzle, '0001_b.sql' => 'SELECT')), '7 -:folder', 'a file that will not run counts, and once');

	my $repository = folder(%drizzle);
	my $git = sub { system(qw(git -c user.name=test -c user.email=test@example.org -C), $repository, @_) == 0 or die "git @_ failed" };

	$git->(@$_) for [qw(init -qb main)], [qw(add .)], [qw(commit -qm base)], [qw(branch feature)];
	write_files($repository, '0001_b.sql' => 'SELECT', 'meta/_journal.json' => journal('0000_a', '0001_b'));
	$git->(@$_) for [qw(add .)], [qw(commit -qm later)], [qw(switch -q feature)];
	write_files($repository, '0001_c.sql' => 'SELECT', 'meta/_journal.json' => journal('0000_a', '0001_c'));
	is(findings('--since=main', $repository), '7 -:removed', 'but not one that only the ref has');
};

subtest 'since a git ref' => sub {
	my $repository = folder(map { ("db/$_" => $base{$_}) } keys %base);
	my $git = sub { system(qw(git -c user.name=test -c user.email=test@example.org -C), $repository, @_) == 0 or die "git @_ failed" };
	my $with = sub {
		my (%files) = @_;

		$git->(qw(reset -q --hard));
		$git->(qw(clean -qf));
		defined $files{$_} ? write_files("$repository/db", $_ => $files{$_}) : unlink "$repository/db/$_" for keys %files;
		return findings('--since=main', "$repository/db");
	};

	$git->(@$_) for [qw(init -qb main)], [qw(add .)], [qw(commit -qm base)];
	is($with->(), '0', 'an old finding is not reported');
	is($with->('4_c.sql' => native('CREATE TABLE c (n int)', 'DROP TABLE c'), '5_d.sql' => native('CREATE INDEX k ON c (n); CREATE INDEX l ON a (n)', 'DROP INDEX k, l')),
		'7 5:create_index', 'a new one is, but not on a new table');
	is($with->('1_a.sql' => native('CREATE TABLE a (n bigint)', 'DROP TABLE a')), '7 1:edited', 'an edit');
	is($with->('3_b.sql' => undef), '7 -:removed', 'a removal');
	is($with->('2_c.sql' => native('SELECT', '')), '7 2:out_of_order', 'a serial out of order');

	$git->(@$_) for [qw(clean -qf)], [qw(branch feature)];
	write_files("$repository/db", '5_e.sql' => native('SELECT 5', ''));
	$git->(@$_) for [qw(add .)], [qw(commit -qm later)], [qw(switch -q feature)];
	is($with->('6_f.sql' => native('SELECT 6', '')), '0', 'what the ref has gained since is no removal');
	is($with->('4_f.sql' => native('SELECT 4', '')), '7 4:out_of_order', 'but counts for the order');
	fails([ 'check', @borrowed, '--since=nothing', "$repository/db" ], 2, 'neither a migration nor a commit', 'an unknown ref');
};

subtest 'the private server' => sub {
	my $slow = folder('1_a.sql' => native("COPY (SELECT 1) TO '$temporary/.running'; SELECT pg_sleep(600)"));
	my $begin = sub {
		unlink "$temporary/.running";
		my $run = start('check', $slow);

		await_file("$temporary/.running");
		return ($run, (split /\n/, slurp_file(await_file("$temporary/*/data/postmaster.pid")))[0]);
	};

	is(migrator('new', 'first', folder())->{code} . leftovers(), '0', 'new needs no database, and leaves nothing');
	for my $signal (qw(INT HUP))
	{
		my ($run, $server) = $begin->();

		is((stat leftovers())[2] & oct 777, oct 700, 'its folder is private');
		$run->{process}->signal($signal);
		await($run);
		is(kill(0, $server) . leftovers(), '0', "SIG$signal leaves neither a server nor a folder");
	}

	# The keeper is the server's parent, and the command's child.
	my ($run, $server) = $begin->();
	my ($keeper) = slurp_file("/proc/$server/status") =~ /^PPid:\s*(\d+)/m;
	kill 'KILL', $keeper;
	$run->{process}->signal('KILL');
	await($run);
	isnt(leftovers(), '', 'SIGKILL to both leaves the folder');
	is(migrator('check', folder(%base{'1_a.sql'}))->{out} . leftovers(), "Checked 1 migration and 1 undo: 0 problems, 0 warnings.\n", 'for the next run to clear');

	local $ENV{TMPDIR} = "$temporary/none";
	fails([ 'check', $slow ], 3, 'cannot make a folder in .*No such file', 'no place for it');
	local $ENV{MIGRATOR_BINDIR} = $temporary;
	fails([ 'check', $slow ], 3, 'initdb and postgres were not found', 'no server programs');
};

done_testing();
