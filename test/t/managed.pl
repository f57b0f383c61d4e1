# "migrator script" under plain psql, as a role that is no superuser, ends as "migrator up" does.
use strict;
use warnings;

use IPC::Run;
use Migrator qw(new_server schema_of spawn send_sql finish await_true);
use MigratorCommand qw(use_database folder native migrator await fails);
use PostgreSQL::Test::Utils;
use Test::More;

my $node = new_server('main', 'client_min_messages = warning');
my @scratch = ('--scratch', $node->connstr('postgres'));
my ($databases, $scripts) = (0, 0);
my $sql;

$node->safe_psql('postgres', 'CREATE ROLE app LOGIN; CREATE ROLE helper; GRANT helper TO app');

sub fresh_database
{
	my ($setup) = @_;

	$sql = use_database($node, 'db' . ++$databases, 'OWNER app');
	$sql->("SET ROLE app; $setup") if defined $setup;
	return "db$databases";
}

# Returns the file.
sub make_script
{
	my (@arguments) = @_;
	my $run = migrator('script', @scratch, @arguments);
	my $file = $node->basedir . '/script' . ++$scripts . '.sql';

	die "no script: $run->{err}" if $run->{code} ne '0';
	open my $handle, '>:raw', $file or die "cannot write $file: $!";
	print {$handle} $run->{out};
	close $handle or die "cannot write $file: $!";
	return $file;
}

sub start_script
{
	my ($file, @options) = @_;
	my $run = { out => q{}, err => q{} };

	$run->{process} = IPC::Run::start([ qw(psql -X -U app -v VERBOSITY=verbose -v n=99), @options, '-f', $file ],
		'<', \q{}, '>', \$run->{out}, '2>', \$run->{err}, IPC::Run::timeout($PostgreSQL::Test::Utils::timeout_default));
	return $run;
}

# The exit code, then what it says that it did, then its errors
sub run_script
{
	my (@arguments) = @_;
	my $run = await(start_script(@arguments));

	return join ' ', $run->{code}, $run->{out} =~ /^(?:applied|skipped) \S+/gm, $run->{err} =~ /(ERROR: .*)/;
}

sub contents { return schema_of($node, "db$databases", qw(-O -T migrator_history)) }

my %files = (
	'1_tables.sql' => native(<<~'END'),
		CREATE TABLE t (id int PRIMARY KEY, n int, list int[], note text);
		INSERT INTO t VALUES (1, 2, '{1,2,3}', E'it''s a \\endif'), (2, 1, NULL, ':n $sql$ `x` é
		\q');
		UPDATE t SET list = list[1:n] -- a comment, with a ' in it
		;
		CREATE FUNCTION begin() RETURNS int LANGUAGE sql RETURN 1;
		CREATE FUNCTION two() RETURNS int BEGIN ATOMIC SELECT 1; SELECT 2; END;
		BEGIN; SET TRANSACTION ISOLATION LEVEL REPEATABLE READ;
		CREATE TABLE level AS SELECT current_setting('transaction_isolation'); COMMIT;
		CREATE TYPE mood AS ENUM ('low')
		END
	"2_odd 'name`.sql" => native("COPY t (id, note) FROM stdin;\n3\t\\\\endif ' /*\n4\t\\N\n\\.\n"
		  . "COPY t (id, note) FROM stdin (FORMAT csv, HEADER);\r\nid,note\r\n5,\"two\r\nlines\"\r\n\\.\r\nSELECT 1"),
	'3_settings.sql' => native(<<~'END'),
		SELECT set_config('client_encoding', 'LATIN1', false); INSERT INTO t (id, note) VALUES (6, 'é');
		CREATE SCHEMA other; GRANT ALL ON SCHEMA other TO helper;
		SET search_path = other; SET ROLE helper; SET standard_conforming_strings = off; SET escape_string_warning = off;
		CREATE TEMP TABLE leftover (); CREATE TABLE k AS SELECT 'a\'b' AS a; COMMIT; CREATE TABLE l ()
		END
	'4_commits.sql' => native(<<~'END'),
		CREATE TEMP TABLE leftover (); ALTER TYPE mood ADD VALUE 'high'; COMMIT;
		BEGIN ISOLATION LEVEL SERIALIZABLE; CREATE TABLE m AS SELECT 'high'::mood, current_setting('transaction_isolation') AS level;
		SAVEPOINT s; DROP TABLE m; ROLLBACK TO s; COMMIT
		END
	'5_concurrently.sql' => native(<<~'END'),
		CREATE INDEX CONCURRENTLY ON t (n); CREATE INDEX CONCURRENTLY gone ON t (n); DROP INDEX CONCURRENTLY gone;
		REINDEX TABLE CONCURRENTLY t; VACUUM t; DO $$ BEGIN UPDATE t SET n = n + 1; COMMIT; END $$;
		CREATE TABLE whole (a int) PARTITION BY LIST (a); CREATE TABLE part PARTITION OF whole FOR VALUES IN (1);
		ALTER TABLE whole DETACH PARTITION part CONCURRENTLY
		END
	'6_never.sql' => "-- condition: SELECT '1:n' = ''\n" . native(q{SYNTAX OF (A LATER VERSION}),
	'7_surely.sql' => "-- condition: SELECT true;\n" . native('CREATE TABLE sure ()'),
	'ROC__view.sql' => native('CREATE OR REPLACE VIEW v AS SELECT 1 AS a'));
my $folder = folder(%files);
my $script = make_script($folder);

fresh_database();
is(migrator('up', $folder)->{code}, 0, 'up applies the folder');
my $expected = contents();

fresh_database();
is(run_script($script), '0 applied app:1 applied app:2 applied app:3 applied app:4 applied app:5 skipped app:6 applied app:7 applied app/view',
	'so does the script');
is(contents(), $expected, 'to the same schema and rows');
my $history = $sql->('TABLE migrator_history');
is(run_script($script) . contents() . $sql->('TABLE migrator_history'), "0$expected$history", 'a second run changes nothing');

subtest 'a history that disagrees' => sub {
	my %without_last = %files;
	delete $without_last{'7_surely.sql'};
	my $new = native('CREATE TABLE new ()');

	like(run_script(make_script(folder(%files, '7_surely.sql' => $new, '8_new.sql' => $new))), qr/^3 ERROR:  MG006: .*app:7/, 'an edit');
	like(run_script(make_script(folder(%without_last))), qr/^3 ERROR:  MG012/, 'an older script');
	like(run_script(make_script(folder(%without_last, '7_other.sql' => $files{'7_surely.sql'}))), qr/^3 ERROR:  MG013/, 'another name');
	like(run_script(make_script(folder(%files, '0_late.sql' => $new))), qr/^3 ERROR:  MG011/, 'a latecomer');
	like(run_script($script, '--single-transaction'), qr/^3 ERROR:  25001/, 'psql -1');
	is(contents() . $sql->('TABLE migrator_history'), "$expected$history", 'is refused before anything runs');

	is(run_script(make_script(folder(%files, '7_surely.sql' => native("CREATE  TABLE /* why */ sure ()")))), '0', 'a comment is no edit');
	is(run_script(make_script(folder(%files, 'ROC__view.sql' => native('SELECT 1'), 'RA__each.sql' => native('SELECT 2')))),
		'0 applied app/each applied app/view', 'a repeatable runs when it is due');
	run_script($script);
};

subtest 'the extension arrives' => sub {
	fails([ 'up', $folder ], 5, 'migrator_history.*migrator adopt', 'up points to adopt');
	is(migrator('adopt', $folder)->{code} . migrator('up', $folder)->{out}, "0Nothing to apply.\n", 'which takes all over');
	is($sql->(q{SELECT string_agg(serial, ' ') FROM migrator.status WHERE state = 'skipped'}), '6', 'knowing what was skipped');
	like(run_script($script, '-U', $sql->('SELECT user')), qr/^3 ERROR:  MG014/, 'and the script stands back');
};

subtest 'from half way, and twice at once' => sub {
	fresh_database();
	is(run_script(make_script('--to', 2, $folder)), '0 applied app:1 applied app:2', '--to');
	my @runs = map { await($_) } map { start_script($script) } 1 .. 2;
	is(join(q{ }, (map { $_->{code} } @runs), scalar map { $_->{out} =~ /^applied/gm } @runs), '0 0 5', 'each migration runs once');
	is(contents(), $expected, 'to the same end');
};

subtest 'a kill in a statement that commits by itself' => sub {
	my $setup = q{CREATE TABLE t (a int); CREATE INDEX old ON t (a); CREATE TABLE ran (n int);
		CREATE TABLE whole (a int) PARTITION BY LIST (a); CREATE TABLE part PARTITION OF whole FOR VALUES IN (1);};
	my $state = q{SELECT string_agg(indexrelid::regclass || ' ' || indisvalid, ', ' ORDER BY indexrelid::regclass::text)
		FROM pg_index WHERE indrelid = 't'::regclass; SELECT count(*) FROM pg_inherits; TABLE ran};

	for my $case (
		[ 'CREATE INDEX CONCURRENTLY ON t (a)', "old true, t_a_idx true\n1" ],
		[ 'CREATE INDEX CONCURRENTLY IF NOT EXISTS new ON t (a)', "new true, old true\n1" ],
		[ 'REINDEX INDEX CONCURRENTLY old', "old true\n1" ],
		[ 'DROP INDEX CONCURRENTLY old', "\n1" ],
		[ 'ALTER TABLE whole DETACH PARTITION part CONCURRENTLY', "old true\n0" ])
	{
		my $file = make_script(folder('1_a.sql' =>
			"SET application_name = '7'; INSERT INTO ran VALUES (1); $case->[0]; INSERT INTO ran VALUES (current_setting('application_name')::int)"));

		# Once the server's process is ended, and once psql, whose statement then finishes unrecorded.
		for my $victim (qw(server psql))
		{
			my $database = fresh_database($setup);
			my $writer = spawn($node->connstr($database), q{});
			send_sql($writer, q{BEGIN; LOCK t, whole IN ROW EXCLUSIVE MODE; \echo locked}, qr/locked/);
			my $run = start_script($file);
			await_true($node, $database, q{SELECT count(*) = 1 FROM pg_stat_activity WHERE wait_event = 'virtualxid'});
			$victim eq 'psql' ? $run->{process}->signal('KILL')
			  : $sql->(q{SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE wait_event = 'virtualxid'});
			await($run);
			finish($writer);
			is(run_script($file) . $sql->($state), "0 applied app:1$case->[1]\n1\n7", "$case->[0], $victim");
		}
	}
};

subtest 'a failure half way' => sub {
	my $first = 'CREATE TABLE t AS VALUES (1), (1);';

	fresh_database();
	like(run_script(make_script(folder('1_a.sql' => "$first CREATE UNIQUE INDEX CONCURRENTLY i ON t (column1)"))), qr/^3 ERROR:  23505/, 'is reported');
	like(run_script(make_script(folder('1_a.sql' => 'CREATE TABLE k (); VACUUM'))), qr/^3 ERROR:  MG006/, 'what has run cannot be edited');
	is(run_script(make_script(folder('1_a.sql' => "$first DROP INDEX i; CREATE INDEX CONCURRENTLY i ON t (column1)"))), '0 applied app:1', 'the rest can');
};

subtest 'a database from before the script' => sub {
	my %numbered = ('01_a.sql' => 'CREATE TABLE a ()', '02_b.sql' => 'CREATE TABLE b ()', '10_c.sql' => 'CREATE TABLE c ()');
	my $plain = folder(%numbered);
	my $tables = 'CREATE TABLE a (); CREATE TABLE b ();';
	my $migrate = "$tables CREATE TABLE schema_migrations (version bigint, dirty boolean); INSERT INTO schema_migrations VALUES";
	my $adopting = make_script('--adopt', 'golang-migrate', $plain);
	my $from_baseline = make_script('--baseline', 2, '--table', 'Private."History"', $plain);

	fresh_database("$migrate (2, false)");
	like(run_script(make_script($plain)), qr/^3 ERROR:  MG014: .*schema_migrations/, "another tool's history is noticed");
	is(run_script($adopting), '0 applied app:10', 'and taken over');
	is(join('', @{ migrator('diff', @scratch, '--exclude', 'owners', "dbname=db$databases", $plain) }{qw(code out)}), '0',
		'a diff leaves both history tables alone');
	is(migrator('adopt', $plain)->{out}, "Adopted 3 migrations; nothing was run.\n", 'for adopt to prefer');
	fresh_database("$migrate (2, true)");
	like(run_script($adopting), qr/^3 ERROR:  55000/, 'but not a dirty one');
	fresh_database("$migrate (3, false)");
	like(run_script($adopting), qr/^3 ERROR:  MG007/, 'or one of other migrations');
	fresh_database("$tables CREATE TABLE gorp_migrations (id text, applied_at timestamptz); INSERT INTO gorp_migrations VALUES ('01_a.sql'), ('02_b.sql')");
	is(run_script(make_script('--adopt', 'sql-migrate', $plain)), '0 applied app:10', 'a history of file names');

	fresh_database($tables);
	is(run_script($from_baseline) . $sql->('SELECT count(*) FROM private."History"'), '0 applied app:103', 'a baseline');
	for my $file ($adopting, $from_baseline)
	{
		fresh_database();
		is(run_script($file), '0 applied app:1 applied app:2 applied app:10', 'neither keeps an empty database from getting all');
	}
};

subtest 'a lock that is not to be had' => sub {
	my $database = fresh_database('CREATE TABLE t ()');
	my $reader = spawn($node->connstr($database), q{});
	local $ENV{PGOPTIONS} = '-c migrator.lock_timeout=50ms';
	my $file = make_script(folder('1_a.sql' => 'ALTER TABLE t ADD a int'));

	send_sql($reader, q{BEGIN; TABLE t; \echo locked}, qr/locked/);
	like(run_script($file), qr/^3 ERROR:  55P03/, 'ends the run');
	finish($reader);
};

fails([ 'script', @scratch, folder('1_a.sql' => 'BEGIN; VACUUM; COMMIT') ], 1, 'MG015', 'what could never run is refused');
fails([ 'script', @scratch, folder('1_a.sql' => "COPY t FROM stdin (ENCODING 'LATIN1');\né\n\\.\n") ], 1, 'another encoding', 'and rows that would be misread');
local $ENV{pw} = 'hush';
fails([ 'script', @scratch, '--secret', 'pw', folder('1_a.sql' => q{SELECT '${pw}'}) ], 1, 'cannot keep', 'and so is a secret');
fails([ 'script', @scratch, '--adopt', 'flyway', '--baseline', 1, $folder ], 2, 'only one of', 'and two ways to start');

done_testing();
