# What other connections, and the server's log, see of a migration's statements.
use strict;
use warnings;

use Migrator qw(new_server new_database register spawn send_sql finish await_true);
use PostgreSQL::Test::Utils;
use Test::More;

my $node = new_server('main', 'client_min_messages = warning', 'autovacuum = off');

sub hold
{
	my ($db, $sql) = @_;
	my $holder = spawn($node->connstr($db), q{});

	send_sql($holder, "BEGIN; $sql; SELECT 'held';", qr/held/);
	return $holder;
}

for my $call ('SELECT migrator.migrate_to_latest()', 'CALL migrator.deploy()')
{
	subtest "a rule's queries share a snapshot in $call" => sub {
		my $db = new_database($node, 'app');

		$node->safe_psql(
			$db, q{
			CREATE TABLE t AS SELECT 1 AS n;
			CREATE TABLE archive (n int);
			CREATE RULE keep AS ON DELETE TO t DO (INSERT INTO archive VALUES (old.n); SELECT pg_advisory_xact_lock(1));
		} . register('app', 1, 'SELECT 1; DELETE FROM t;'));

		my $holder = hold($db, 'SELECT pg_advisory_lock(1)');
		my $client = spawn($node->connstr($db), "SET migrator.lock_timeout = 0; $call;");
		my $waiter = q{FROM pg_stat_activity WHERE wait_event = 'advisory'};

		await_true($node, $db, "SELECT count(*) = 1 $waiter");
		is($node->safe_psql($db, "SELECT query $waiter"), 'DELETE FROM t;', 'pg_stat_activity shows the statement');
		$node->safe_psql($db, 'INSERT INTO t VALUES (2)');
		finish($holder);
		is((finish($client))[1], q{}, 'it runs');
		is($node->safe_psql($db, 'SELECT array(TABLE t), array(TABLE archive)'), '{2}|{1}', 'no row is lost');
	};
}

subtest 'the log' => sub {
	my $db = new_database($node, 'app');

	$node->safe_psql($db,
		register('app', 1, 'CREATE TABLE a (); SELECT 41; SET log_min_duration_statement = 0; SELECT 42;'));

	my $offset = -s $node->logfile;

	$node->safe_psql($db, q{SET log_statement = 'ddl'; CALL migrator.deploy()});

	my $log = slurp_file($node->logfile, $offset);

	like($log, qr/LOG:  statement: CREATE TABLE a \(\);\n.*CONTEXT:  migration app:1/, 'log_statement');
	unlike($log, qr/SELECT 41/, 'at its level');
	like($log, qr/duration: [\d.]+ ms  statement: SELECT 42;/, 'log_min_duration_statement');
};

subtest 'the cost delay' => sub {
	my $db = new_database($node, 'app');
	my $throttle = 'SET vacuum_cost_delay = 25; SET vacuum_cost_limit = 1; SET vacuum_cost_page_hit = 4;';

	# Each of ten pages earns a sleep of 100 ms, which no machine can make shorter.
	$node->safe_psql($db,
		    'CREATE TABLE t AS SELECT generate_series(1, 2260) AS n;'
		  . register('app', 1, "$throttle VACUUM t")
		  . register('app', 2, "$throttle ANALYZE t")
		  . 'CALL migrator.deploy()');
	is($node->safe_psql($db, q{SELECT count(*) FROM migrator.applied WHERE duration > '0.8 s'}),
		2, 'VACUUM and ANALYZE sleep in full');

	my $holder = hold($db, 'LOCK t');
	my (undef, undef, $errors) = $node->psql($db,
		register('app', 3, "$throttle ANALYZE t")
		  . 'SET migrator.lock_timeout = 20; SET migrator.retry_timeout = 1; CALL migrator.deploy()');

	like($errors, qr/migration app:3 could not get a lock/, 'and a wait for a lock still ends');
	finish($holder);
};

done_testing();
