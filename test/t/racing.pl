# Callers that race, by function or by procedure: nobody deadlocks and nothing runs twice.
use strict;
use warnings;

use Migrator qw(new_server new_database register spawn send_sql finish await_true);
use Test::More;

my $node = new_server('main', 'client_min_messages = warning');
my $db = 'app';
my $connstr = $node->connstr($db);
my $no_locks = q{SELECT count(*) = 0 FROM pg_locks WHERE locktype = 'advisory'};

sub await_wait
{
	my ($event) = @_;

	return await_true($node, $db, "SELECT count(*) > 0 FROM pg_stat_activity WHERE wait_event = '$event'");
}

sub applied_once
{
	my ($count, $name) = @_;

	return is($node->safe_psql($db, 'SELECT count(*), count(DISTINCT a) FROM t'), "$count|$count", $name);
}

# Eight connections register and migrate an empty database at once.
new_database($node, $db);
my $script = register('app', 0, 'CREATE TABLE t (a int)') . join q{},
  map { register('app', $_, "INSERT INTO t VALUES ($_)") } 1 .. 20;
my @calls = ('SELECT migrator.migrate_to_latest();', 'CALL migrator.deploy();');
my @clients = map { spawn($connstr, 'SELECT pg_sleep(0.2);' . $script . $calls[ $_ % 2 ]) } 1 .. 8;
is((finish($_))[1], q{}, 'a racing caller succeeds') for @clients;
applied_once(20, 'each migration ran once');

# A deploys a concurrent index, behind a writer, while others arrive before and during it.
$node->safe_psql($db, register('app', 21, 'SELECT pg_advisory_lock_shared(1), pg_advisory_unlock_shared(1)')
	  . register('app', 22, 'CREATE INDEX CONCURRENTLY t_a ON t (a); INSERT INTO t VALUES (22)'));
my $writer = spawn($connstr, 'SELECT pg_advisory_lock(1); BEGIN; DELETE FROM t WHERE false;');
send_sql($writer, '\echo ready', qr/ready/);
my $deploy = spawn($connstr, 'SET migrator.lock_timeout = 0; SELECT pg_backend_pid(); CALL migrator.deploy();');
await_wait('advisory');
my $early_function = spawn($connstr, $calls[0]);
my $procedure = spawn($connstr, $calls[1]);
await_true($node, $db, q{SELECT count(DISTINCT pid) = 3 FROM pg_locks WHERE NOT granted});
send_sql($writer, 'SELECT pg_advisory_unlock(1);');
await_wait('virtualxid');

is( $node->safe_psql($db, 'SELECT state, direction, namespace, serial, name, position, migrations, statement_number, statements, statement FROM migrator.progress'),
	'running|up|app|22|m22|2|2|1|2|CREATE INDEX CONCURRENTLY t_a ON t (a)',
	'progress shows the migration, the statement and the count');
is($node->safe_psql($db, q{SELECT state FROM migrator.status WHERE serial = '22'}), 'partial', 'status shows it as partial');
my $pid = $node->safe_psql($db, 'SELECT pid FROM migrator.progress');
like((finish($early_function))[1], qr/55P03: gave way to the migration run of process $pid\b/, 'a function that was waiting gives way');
like((finish(spawn($connstr, register('app', 23, q{}))))[1], qr/55P03: gave way/, 'so does one that arrives now');
like((finish(spawn($connstr, q{SELECT migrator.migrate_to('app', 21);})))[1], qr/55P03: gave way/, 'and one with nothing to do');
like((finish(spawn($connstr, q{SET migrator.wait_timeout = 50; CALL migrator.deploy('app', 1);})))[1],
	qr/55P03: timed out waiting for the migration run of process $pid\b/, 'a procedure with nothing to do waits for the deploy');
finish($writer);
is((finish($deploy))[1], q{}, 'the build is not disturbed');
is((finish($procedure))[1], q{}, 'the waiting procedure succeeds');
is($node->safe_psql($db, q{SELECT indisvalid FROM pg_index WHERE indexrelid = 't_a'::regclass}), 't', 'the index is valid');
applied_once(21, 'and the rest of its script ran once');
is($node->safe_psql($db, 'SELECT count(*) FROM migrator.progress'), 0, 'progress is empty again');

# A function whose own transaction blocks the holder gives way too.
$node->safe_psql($db, register('app', 23, 'ALTER TABLE t ADD b int'));
my $reader = spawn($connstr, 'BEGIN; SELECT FROM t LIMIT 0;');
send_sql($reader, '\echo ready', qr/ready/);
$deploy = spawn($connstr, 'SET migrator.lock_timeout = 0; CALL migrator.deploy();');
await_wait('relation');
send_sql($reader, $calls[0]);
like((finish($reader))[1], qr/55P03: gave way/, 'a waiter that blocks the holder gives way');
is((finish($deploy))[1], q{}, 'and the holder goes on');

# A deploy fails, or is cancelled, and its connection stays open.
$node->safe_psql($db, register('app', 24, 'SELECT pg_sleep(600)'));
$deploy = spawn($connstr, $calls[1]);
await_wait('PgSleep');
$node->safe_psql($db, 'SELECT pg_cancel_backend(pid) FROM migrator.progress');
send_sql($deploy, q{}, qr/57014/);
is($node->safe_psql($db, $no_locks), 't', 'a failed deploy frees the lock');
is($node->safe_psql($db, q{SELECT serial, sqlstate FROM migrator.log WHERE action = 'fail'}), '24|57014', 'and is logged');

# A waiter can be cancelled.
send_sql($deploy, $calls[1]);
await_wait('PgSleep');
like((finish(spawn($connstr, "SET statement_timeout = 250; $_")))[1], qr/57014/, "a wait can be cancelled: $_") for @calls;

# The client dies during a long migration.
$deploy->{process}->kill_kill;
$pid = $node->safe_psql($db, 'SELECT pid FROM migrator.progress');
for my $call (@calls)
{
	like((finish(spawn($connstr, "SET migrator.wait_timeout = 50; $call")))[1],
		qr/55P03: timed out waiting for the migration run of process $pid\b/, "the wait is bounded and names the holder: $call");
}
$node->safe_psql($db, "SELECT pg_terminate_backend($pid)");
await_true($node, $db, $no_locks);
is($node->safe_psql($db, 'SELECT count(*) FROM migrator.progress'), 0, 'a backend that ends leaves no progress');

# Approval is of what could have been read, not of what arrives during its wait.
$node->safe_psql($db, q{CREATE ROLE low LOGIN; SELECT migrator.grant_access('low', 'migrate')});
my $low = spawn("$connstr user=low", register('theirs', 1, 'SELECT 1') . 'BEGIN;' . register('theirs', 1, 'SELECT 2'));
send_sql($low, q{}, qr/updated/);
my $approver = spawn($connstr, q{SELECT migrator.approve('theirs');});
await_wait('advisory');
send_sql($low, 'COMMIT;');
finish($low);
like((finish($approver))[1], qr/40001: namespace "theirs" has changed/, 'a text that is swapped meanwhile is not approved');

# Connections that roll out one template share its tenants.
new_database($node, $db);
$node->safe_psql($db, q{CREATE TABLE t (a text); SELECT migrator.create_template('shop');}
	  . register('shop', 1, 'CREATE TABLE orders (id int); INSERT INTO t SELECT current_schema; SELECT pg_advisory_xact_lock_shared(1)')
	  . register('shop', 2, 'CREATE INDEX CONCURRENTLY ON orders (id)'));
my $gate = spawn($connstr, 'SELECT pg_advisory_lock(1);');
send_sql($gate, '\echo ready', qr/ready/);
my $schemas = '{' . join(q{,}, map { "s$_" } 1 .. 12) . '}';
@clients = map { spawn($connstr, "SET default_transaction_isolation = serializable; SET migrator.lock_timeout = 0; CALL migrator.deploy_tenants('shop', '$schemas');") } 1 .. 3;
await_true($node, $db, 'SELECT count(DISTINCT schema) = 3 FROM migrator.progress');
finish($gate);
is((finish($_))[1], q{}, 'a worker succeeds') for @clients;
applied_once(12, 'each tenant was migrated once');
is($node->safe_psql($db, q{SELECT count(*), (SELECT count(DISTINCT pid) FROM migrator.log) FROM migrator.tenants WHERE pending = 0}),
	'12|3', 'by all three together');

done_testing();
