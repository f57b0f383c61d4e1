# Lint, rehearsal and the drift watch beside other connections, a crash and a restore

use strict;
use warnings;

use Migrator qw(new_server new_database register spawn send_sql finish await_true);
use PostgreSQL::Test::Utils;
use Test::More;

my $node = new_server('inspect', 'restart_after_crash = off');
my $db = new_database($node, 'app');
my $drift = 'SELECT kind, identity, change, changed_by FROM migrator.drift()';
my $state = 'SELECT * FROM migrator.schema_state()';

sub sql
{
	my ($query, $database) = @_;

	return $node->safe_psql($database // $db, $query);
}

# A connection that has run some SQL and stays in its transaction
sub hold
{
	my ($query) = @_;
	my $client = spawn($node->connstr($db), 'BEGIN;');

	send_sql($client, "$query; SELECT 'held';", qr/held/);
	return $client;
}

# A deploy whose last migration is waiting for the connection that is returned with it
sub stalled_deploy
{
	my ($serial) = @_;
	my $holder = hold('SELECT pg_advisory_xact_lock(1)');

	sql(    register('app', $serial, "ALTER TABLE a ADD c$serial int")
		  . register('app', $serial + 1, 'SELECT pg_advisory_xact_lock(1)'));
	my $deploy = spawn($node->connstr($db), 'SET migrator.lock_timeout = 0; CALL migrator.deploy();');
	await_true($node, $db, q{SELECT count(*) = 1 FROM pg_locks WHERE objid = 1 AND NOT granted});
	return ($holder, $deploy);
}

sql(q{CREATE ROLE ann; ALTER DATABASE app OWNER TO ann; SET ROLE ann;
	CREATE TABLE a (id int DEFAULT 1); CREATE TABLE b (id int DEFAULT 1); INSERT INTO a VALUES (1);});

subtest 'a table that somebody has locked' => sub {
	my $holder = hold('LOCK a');

	sql(register('app', 1, 'CREATE INDEX i ON a (id)', 'DROP INDEX i'));
	is(sql('SELECT rule FROM migrator.lint()'), 'create_index', 'lint does not wait');
	like(
		sql('SET migrator.lock_timeout = 50; SELECT line, sqlstate, error FROM migrator.rehearse()'),
		qr/^1\|55P03\|could not get a lock on relation "a", held by process/,
		'a rehearsal gives up');
	my (undef, undef, $error) =
	  $node->psql($db, 'SET migrator.lock_timeout = 50; SELECT * FROM migrator.test_down()');
	like($error, qr/the test of migration app:1 could not get a lock/, 'so does a test of the undo');
	finish($holder);
	sql('SELECT migrator.migrate_to_latest()');
};

subtest 'changes at the same time' => sub {
	sql(q{SET ROLE ann; SELECT migrator.watch('log')});
	my $holder = hold('SET ROLE ann; ALTER TABLE a ADD x int');

	sql('ALTER TABLE b ADD y int; ALTER TABLE b RENAME y TO z');
	my (undef, undef, $messages) = $node->psql($db,
		register('app', 2, 'CREATE TABLE c ()') . 'SET migrator.lock_timeout = 50; CALL migrator.deploy()');
	like($messages, qr/applied app:2.*could not read the schema/s, 'a run does not wait for the watch');
	send_sql($holder, 'COMMIT;');
	finish($holder);
	is( sql($drift),
		"column|public.a.x|added|ann\ncolumn|public.b.z|added|" . sql('SELECT user'),
		'each change has its author, and the run has made none');
	sql('SELECT migrator.accept_drift()');
};

subtest 'a change in the middle of a deploy' => sub {
	my ($holder, $deploy) = stalled_deploy(3);

	sql('SET ROLE ann; ALTER TABLE b ADD during int');
	is(sql($drift), 'column|public.b.during|added|ann', 'is drift at once');
	finish($holder);
	finish($deploy);
	is(sql($drift), 'column|public.b.during|added|ann', 'and afterwards');
};

subtest 'a crash in the middle of a deploy' => sub {
	my ($holder, $deploy) = stalled_deploy(5);

	sql('CHECKPOINT');
	$node->stop('immediate');
	finish($_) for $holder, $deploy;
	$node->start;
	is(sql(q{SELECT migrator.current_serial('app')}), 5, 'one migration has committed');
	is(sql($drift), 'column|public.b.during|added|ann', 'it is not taken for drift');
	sql('CALL migrator.deploy(); SET ROLE ann; ALTER TABLE a DROP c5');
	is( sql($drift),
		"column|public.a.c5|removed|ann\ncolumn|public.b.during|added|ann",
		'the next run has recorded it');
};

subtest 'dump and restore' => sub {
	my $dump = PostgreSQL::Test::Utils::tempdir() . '/app.dump';

	sql(register('app', 7, slurp_file('test/sql/every_kind.psql')));
	sql(q{SELECT migrator.migrate_to_latest(), migrator.watch('refuse'); CREATE DATABASE copy OWNER ann});
	$node->command_ok([ 'pg_dump', '-Fc', '-f', $dump, $node->connstr($db) ], 'dump');
	for my $option ('--jobs=2', '--clean')
	{
		$node->command_ok([ 'pg_restore', '--exit-on-error', $option, '-d', $node->connstr('copy'), $dump ],
			"restore with $option");
		is(sql($state, 'copy'), sql($state), 'the state is the same');
		is(sql($drift, 'copy'), sql($drift), 'and so is the drift');
	}
	my (undef, undef, $error) = $node->psql('copy', 'CREATE TABLE stray ()');
	like($error, qr/not allowed outside a migration/, 'the copy refuses DDL too');
};

done_testing();
