# What the real 0.2.0 left half done, and its command, with this version. "make upgradecheck" runs it.
use strict;
use warnings;

use Migrator qw(new_server register send_sql finish);
use MigratorCommand qw(use_database folder native migrator);
use MigratorRelease qw(find_release install_release install_current old_command current_version);
use MigratorRewrite qw(online_deploy hold_deploy let_finish whole_dump helpers check_files);
use PostgreSQL::Test::Utils;
use Test::More;

find_release('0.2.0') or plan skip_all => 'no builds of the releases were given';
my $current = current_version();
my $node = new_server('main', 'client_min_messages = warning');
my $dump = PostgreSQL::Test::Utils::tempdir . '/old';
my $online = online_deploy();
my $stored = join ';', map { "SELECT t FROM migrator.$_ t ORDER BY t::text" } qw(status applied log definition partial partial_form);

# While a row of "stop" names a table, its migration is cancelled part of the way.
my $tables = q{
	CREATE EXTENSION amcheck;
	CREATE TABLE stop (name text);
	CREATE FUNCTION pass(n int, place text) RETURNS int IMMUTABLE LANGUAGE plpgsql AS $$
	BEGIN
		IF n = 650 AND EXISTS (SELECT FROM public.stop WHERE name = place) THEN RAISE query_canceled; END IF;
		RETURN n;
	END $$;
	CREATE TABLE copied (id int PRIMARY KEY, b text);
	INSERT INTO copied SELECT i, i FROM generate_series(1, 1000) i;
	CREATE TABLE batched (id int PRIMARY KEY, n int);
	INSERT INTO batched SELECT i, 0 FROM generate_series(1, 1000) i;
	CREATE TABLE checked AS TABLE batched;};
my %migrations = (
	copied => 'ALTER TABLE copied ALTER id TYPE bigint',
	batched => "-- migrator:batch 100\nUPDATE batched SET n = n + pass(id, 'batched')",
	checked => q{ALTER TABLE checked ADD UNIQUE (id), ADD CHECK (pass(id, 'checked') > 0)});
my $writes = q{UPDATE copied SET b = 'new' WHERE id < 9; DELETE FROM copied WHERE id > 990; INSERT INTO copied VALUES (2000)};

sub deploy_of { my ($name) = @_; return $online =~ s/\(\)/('$name')/r }

$node->safe_psql('postgres', 'CREATE ROLE deployer LOGIN; CREATE DATABASE plain');
$node->safe_psql('plain', join ';', 'CREATE EXTENSION migrator', $tables, $writes, values %migrations);
my $expected = whole_dump($node, 'plain');

install_release($node);
my $sql = use_database($node, 'filled');
$sql->(qq{CREATE EXTENSION migrator VERSION '0.2.0'; $tables INSERT INTO stop VALUES ('batched'), ('checked');
	SELECT migrator.grant_access('deployer', 'migrate');} . register('copied', 1, $migrations{copied}));
my ($deploy, $holder) = hold_deploy($node, 'filled');
send_sql($deploy, q{}, qr/^\d+$/m);
kill 'INT', $deploy->{out} =~ /(\d+)/;
finish($_) for $deploy, $holder;
$node->psql('filled', register($_, 1, $migrations{$_}) . deploy_of($_)) for qw(batched checked);
$sql->('DELETE FROM stop');
$node->safe_psql('postgres', 'CREATE DATABASE watched');
$node->safe_psql('watched', q{CREATE EXTENSION migrator VERSION '0.2.0'; CREATE TABLE t (n int PRIMARY KEY);
	COMMENT ON INDEX t_pkey IS 'old'; SELECT migrator.watch('log')});
is($sql->(q{SELECT count(*) FROM migrator.status WHERE state = 'partial'; SELECT count(*) FROM batched WHERE n > 0}),
	"3\n600", 'the old library leaves a copy, a batch and a check half done');
my $before = $sql->($stored);
$node->command_ok([ 'pg_dump', '-f', $dump, 'filled' ], 'its dump');
$node->safe_psql('postgres', "CREATE DATABASE $_ TEMPLATE filled") for qw(not_updated updated abandoned running);

# This deploy keeps the old library, while the application's new connections load the new one.
# That library waits for a new snapshot only if its last round is over a second old.
sleep 2;
($deploy, $holder) = hold_deploy($node, 'running', deploy_of('copied'));
install_current();
$node->safe_psql('running', $writes);
unlike(let_finish($deploy, $holder), qr/ERROR|copying it again/, 'a deploy that is running goes on');
is(whole_dump($node, 'running'), $expected, 'and follows the writes that the new library logs');

$node->safe_psql('postgres', 'CREATE DATABASE restored');
$node->command_ok([ qw(psql -Xq -v ON_ERROR_STOP=1 -o /dev/null -f), $dump, 'restored' ], 'the old dump restores');
$node->safe_psql($_, 'ALTER EXTENSION migrator UPDATE') for qw(updated abandoned);
for my $case ([ not_updated => '0.2.0' ], [ updated => $current ], [ restored => $current ])
{
	my ($database, $version) = @$case;

	is($node->safe_psql($database, $stored), $before, "$database: all that was stored reads the same");
	$node->safe_psql($database, "$writes; $online");
	is(whole_dump($node, $database) . helpers($node, $database) . check_files($node, $database),
		$expected, "$database: all three end as the plain statements do");
	is($node->safe_psql($database, q{SELECT extversion FROM pg_extension WHERE extname = 'migrator'}), $version, "$database: it is at $version");
}
$node->safe_psql('abandoned', q{SELECT migrator.abandon('copied', 1)});
is(helpers($node, 'abandoned'), q{}, 'the old copy can be abandoned');

my $drift = 'SELECT kind, change FROM migrator.drift()';
is($node->safe_psql('watched', "$drift; ALTER EXTENSION migrator UPDATE; $drift"), '', 'what 0.2.0 did not watch is no drift');
is($node->safe_psql('watched', "COMMENT ON INDEX t_pkey IS 'new'; $drift"), 'extras|changed', 'and is watched after the update');

my $web = folder('1_w.sql' => native('CREATE TABLE w (n int)', 'DROP TABLE w'));
for my $case ([ not_updated => \&migrator, 'new' ], [ updated => \&old_command, 'old' ])
{
	my ($database, $command, $age) = @$case;

	$node->safe_psql($database, 'GRANT ALL ON SCHEMA public TO deployer');
	is($command->(@$_, '-d', $database, qw(-U deployer))->{code}, 0, "$database, with the $age command: $_->[0]")
	  for [ qw(plan --sql --online), "web=$web" ], [ qw(up --online), "web=$web" ], ['status'], [qw(mark web:1 --not-applied)], [qw(mark web:1)], [qw(down -y)];
}

done_testing();
