# The commands for development and for incidents, none of which may lose a row unasked.
use strict;
use warnings;

use Migrator qw(new_server);
use MigratorCommand qw(use_database folder write_files native migrator as_json fails);
use PostgreSQL::Test::Utils;
use Test::More;

my $has_statistics = -e (run_command([qw(pg_config --pkglibdir)]))[0] . '/pg_stat_statements.so';
my $node = new_server('mend', 'log_statement = all', 'log_parameter_max_length_on_error = -1',
	$has_statistics ? ('shared_preload_libraries = pg_stat_statements', 'pg_stat_statements.track = all') : ());
my $tables = q{SELECT string_agg(tablename, ' ' ORDER BY tablename) FROM pg_tables WHERE schemaname = 'public'};

sub table
{
	my ($name, $columns) = @_;

	return native("CREATE TABLE $name (" . ($columns // '') . ')', "DROP TABLE $name");
}

subtest 'undoing beside a library' => sub {
	my $sql = use_database($node, 'library');
	my $app = folder('1_a.sql' => table('a'), '2_b.sql' => table('b'));
	my $jobs = 'jobs=' . folder('1_q.sql' => native('CREATE TABLE q AS SELECT random()', 'DROP TABLE q'));
	my $reports = 'reports=' . folder('1_r.sql' => qq{-- depends_on: ["app:2"]\n} . native('CREATE VIEW r AS TABLE b', 'DROP VIEW r'));

	migrator('up', $_) for $app, $jobs, $reports;
	my $row = $sql->('TABLE q');
	fails([ qw(down --only -y), $app ], 4, 'reports:1 r depends on what would be undone', 'down --only refuses to take a dependent');
	is(migrator('redo', '-y', $app)->{out}, "undid reports:1 r\nundid app:2 b\napplied app:2 b\napplied reports:1 r\nUndid 2 migrations.\nApplied 2 migrations.\n",
		'redo takes the last one and its dependents');
	write_files($app, '1_a.sql' => native('CREATE TABLE a2 ()', 'DROP TABLE a2'));
	fails([ 'up', $app ], 5, '"migrator redo"', 'after an edit, up points to redo');
	fails([ 'redo', $app ], 8, 'reports:1 r\n  app:2 b\n  app:1 a\n', 'which asks');
	migrator('redo', '-y', $app);
	is($sql->($tables), 'a2 b q', 'and undoes what ran, not what the file now says');
	write_files($app, '3_c.sql' => table('c'));
	is(migrator('redo', $app)->{out}, "applied app:3 c\nApplied 1 migration.\n", 'a pending one is the last one');
	migrator(qw(rollback -y --atomic --count 3), $app, $reports);
	is($sql->($tables) . $sql->('TABLE q'), "a2 q$row", "the library's row is still there");

	migrator(qw(rollback -y --all), $jobs);
	migrator('up', $jobs);
	fails([ qw(down -y), $app ], 0, 'warning: this also undoes migrations of namespace "jobs"', 'down goes by time, and warns');
	fails([qw(down --only)], 2, 'name the folders', '--only needs to know whose');
};

subtest 'a refusal stores nothing' => sub {
	my $sql = use_database($node, 'refused');
	my %start = ('2_a.sql' => table('a'));
	my $stored = 'SELECT array_agg(d) FROM migrator.definition d';

	migrator('up', folder(%start));
	my $before = $sql->($stored);
	for my $case (
		[ 4, 'MG003', '3_b.sql' => qq{-- depends_on: ["nobody:1"]\n} . table('b') ],
		[ 4, 'MG004', '3_b.sql' => qq{-- depends_on: ["app:4"]\n} . table('b'), '4_c.sql' => table('c') ],
		[ 4, 'MG001', '3_b.sql' => native('ROLLBACK') ],
		[ 5, 'MG011', '1_b.sql' => table('b') ])
	{
		my ($code, $sqlstate, %more) = @$case;

		fails([ 'up', folder(%start, %more) ], $code, $sqlstate, $sqlstate);
	}
	fails([ qw(up --commit-each namespace), folder(%start, '3_b.sql' => native('VACUUM')) ], 1, 'MG015.*leave out', 'MG015');
	fails([ qw(up --tenants), 't=' . folder('1_t.sql' => qq{-- depends_on: ["nobody"]\n} . table('t')) ], 4, 'MG003', 'a template');
	fails([ qw(up --format flyaway), folder(%start) ], 2, 'Use one of', 'a wrong format is wrong usage');
	is($sql->($stored), $before, 'none has left anything');

	fails([ qw(up --commit-each namespace), folder(%start, '3_b.sql' => table('b'), '4_c.sql' => native('SELECT 1/0')) ], 1, 'division', 'a failure');
	is($sql->($tables), 'a', 'takes its whole namespace back with --commit-each');
	is(migrator('up', '--out-of-order', folder(%start, '1_b.sql' => table('b')))->{code}, 0, '--out-of-order');
	is_deeply([ @{ as_json('up', folder('1_b.sql' => table('b')))->{error} }{qw(namespace position names)} ], [ 'app', 2, ['a'] ], 'JSON says where histories part');
};

subtest 'a failure half way' => sub {
	my $sql = use_database($node, 'half');
	my $app = folder('1_a.sql' => native('CREATE TABLE a AS VALUES (1), (1)'),
		'2_b.sql' => native("CREATE TABLE b ();\nCREATE UNIQUE INDEX CONCURRENTLY u ON a (column1)"));

	fails([ 'up', $app ], 1, '"CREATE TABLE b \(\)" on line 2.*committed: 1 applied.*"migrator abandon app:2"', 'says what is committed');
	like(migrator('status')->{out}, qr/app:2 is partly applied, with 1 statement committed.\n"migrator up" resumes/, 'as does status');
	is_deeply([ map { "$_->{serial} $_->{sqlstate}" } @{ as_json(qw(log --failed))->{log} } ], ['2 23505'], 'log');
	fails(['abandon'], 0, 'invalid index public.u', 'abandon finds the partial one');
	fails(['abandon'], 1, 'no migration is partial', 'once');
	migrator('mark', '2', $app);
	is(migrator('status', '--check', $app)->{code}, 0, 'mark');
	migrator('mark', 'app:2', '--not-applied');
	like(migrator(qw(plan --sql))->{out}, qr/\A-- up app:2 b\nCREATE TABLE b \(\);\nCREATE UNIQUE .*;\n/, 'mark --not-applied, and plan --sql');
	is(join(' ', map { $_->{action} } @{ as_json(qw(log -n 3))->{log} }), 'abandon mark unmark', 'each is logged');

	migrator(qw(drift --watch log));
	$sql->('CREATE TABLE stray ()');
	is(join(' ', map { migrator('drift', @$_)->{code} } [], ['--accept'], []), '7 0 0', 'drift --watch and --accept');
};

subtest 'seeds, a dropped schema, and checks of nothing' => sub {
	my $sql = use_database($node, 'seeds');
	my $app = folder('1_a.sql' => table('a', 'n int'), '2_demo.sql' => "-- seed\n" . native('INSERT INTO a VALUES (1)', ''));

	fails([ qw(up --to 2 --skip-tags seed), $app ], 4, 'leaves out migration app:2', '--to a migration that the filter drops');
	migrator(qw(up --skip-tags seed), $app);
	is(join(' ', map { migrator(qw(status --check), @$_, $app)->{code} } [], ['--skip-tags=seed']), '7 0', 'status takes the filter');
	is(migrator(qw(plan --skip-tags seed), $app)->{out}, "Nothing to apply.\n", 'so does plan');
	write_files($app, '3_b.sql' => native('ALTER TABLE a ALTER n TYPE bigint', ''));
	is(join(' ', map { migrator(qw(lint --omit-tags seed), @$_, $app)->{code} } [], ['--assume-rows']), '0 7', 'lint --assume-rows');
	fails([ qw(up --skip-tags seed), $app ], 5, '--omit-tags', 'the hint names the way');
	migrator(qw(up --omit-tags seed), $app);
	is($sql->('SELECT count(*) FROM a') . migrator('status', '--check', $app)->{code}, '00', 'to leave it out for good');

	fails([$_], 0, 'no folder was given', "$_ with no folder warns") for qw(lint test-down rehearse);
	fails([ 'lint', $app ], 0, 'nothing was checked', 'and with nothing pending');

	$sql->('DROP SCHEMA public CASCADE; CREATE SCHEMA public');
	fails([ 'up', $app ], 5, 'outlived its schema.*"migrator forget app"', 'a history without its tables');
	migrator(qw(forget app --yes));
	migrator('up', $app);
	is($sql->($tables), 'a', 'can start over');

	$sql->(q{CREATE ROLE nobody_special LOGIN; CREATE ROLE onlooker LOGIN; SELECT migrator.grant_access('onlooker', 'read')});
	fails([ 'up', '-U', $_, $app ], 1, qq{role "$_" may not .*grant_access}, "$_ is told of grant_access") for qw(nobody_special onlooker);
	fails([qw(forget app -y -U onlooker)], 1, 'permission denied.*grant_access', 'whatever it calls');
};

subtest 'secrets' => sub {
	my $sql = use_database($node, 'secrets');
	my $app = folder('V1__role.sql' => q{CREATE ROLE reporter LOGIN PASSWORD '${PW}'; CREATE TABLE proof AS SELECT md5('${PW}');});
	my @secret = qw(--secret PW);
	my $seen = '';

	fails([ 'up', @secret, $app ], 2, 'variable PW', 'the variable must be set');
	local $ENV{PW} = q{it's-hunter2};
	$seen .= join '', values %{ migrator('up', @secret, $app) };
	is($sql->(q{SELECT md5 = md5('it''s-hun' || 'ter2') FROM proof}), 't', 'the value arrives');

	local $ENV{PW} = 'hunter2-rotated';
	is(migrator('up', @secret, $app)->{out}, "Nothing to apply.\n", 'a new value is no edit');
	write_files($app, 'V2__bad.sql' => q{SELECT '${PW}'::int;});
	$seen .= join '', values %{ migrator(@$_, @secret, $app) } for ['up'], [qw(up --atomic)], [qw(up --json)], ['rehearse'], ['test-down'], [qw(plan --sql)];
	like($seen, qr/invalid input syntax for type integer: "\$\{migrator:secret:PW\}"/, 'an error has its name');
	unlike($seen, qr/hunter2/, 'and no output its value');
	unlike((run_command(['pg_dump']))[0], qr/hunter2/, 'nor does a dump');
	unlike(slurp_file($node->logfile), qr/hunter2/, "nor the server's log");
	like(($node->psql('secrets', 'CALL migrator.deploy()'))[2], qr/secret "PW" has no value/, 'a run without it is refused');
  SKIP:
	{
		skip 'pg_stat_statements is not installed', 1 unless $has_statistics;
		is($sql->(q{CREATE EXTENSION pg_stat_statements; SELECT count(*) FILTER (WHERE query ~ ('hunter' || 2)), count(*) FILTER (WHERE query ~ '^CREATE ROLE reporter') FROM pg_stat_statements}),
			'0|1', 'pg_stat_statements has the statement without it');
	}
};

subtest 'creating and resetting' => sub {
	my $sql = use_database($node, 'unused');
	my $app = folder('1_a.sql' => table('a', 'n int'));
	my $name = 'odd "name" = x';
	my @odd = ('-d', q{dbname='odd "name" = x'});
	my $in = sub { $node->safe_psql(shift, shift) };

	fails([ 'up', @odd, $app ], 3, '--create', 'a missing database');
	is(migrator(qw(up --create --wait 30), @odd, $app)->{code}, 0, 'up --create');
	$in->($name, q{INSERT INTO a VALUES (1); ALTER DATABASE "odd ""name"" = x" SET search_path = public, "b c"});
	fails([ 'reset', @odd, $app ], 8, 'drop it with all its data', 'reset asks');
	fails([ 'reset', '-y', @odd, folder('1_a.go' => '', '2_b.sql' => '') ], 4, 'not SQL', 'and reads the folder first');
	$in->($name, 'SELECT migrator.set_forward_only(true)');
	fails([ 'reset', '-y', @odd, $app ], 1, 'forward only', 'and obeys the policy');
	is($in->($name, 'SELECT count(*), migrator.set_forward_only(false) FROM a'), '1|', 'so the row is still there');
	migrator('reset', '-y', @odd, $app);
	is($in->($name, q{SELECT count(*), current_setting('search_path') FROM a}), '0|public, "b c"', 'reset rebuilds it, with its settings');
	is($sql->(q{SELECT count(*) FROM pg_database WHERE datname ~ 'migrator'}), 0, 'and leaves no other');
	fails([ qw(up --wait 1 -h), $app, $app ], 3, 'did not answer within 1 second', '--wait gives up');

	# The recipe in docs/everyday.md
	$sql->('CREATE ROLE tester LOGIN CREATEDB; CREATE DATABASE with_migrator IS_TEMPLATE true');
	$in->('with_migrator', 'CREATE EXTENSION migrator');
	local $ENV{PGUSER} = 'tester';
	is(migrator(qw(up --create --template with_migrator -d shop_test), $app)->{code}, 0, 'a role that is no superuser starts from a template');
	is(migrator(qw(up --create --template shop_test -d shop_test_1), $app)->{out}, "Nothing to apply.\n", 'and copies the result');
	fails([ qw(reset -y -d shop_test), $app ], 1, 'may not create it', 'without the template, reset refuses');
	is(migrator(qw(reset -y --template with_migrator -d shop_test), $app)->{code}, 0, 'and with it works');
};

done_testing();
