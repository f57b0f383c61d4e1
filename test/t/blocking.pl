# A migration that is stuck behind a long transaction lets traffic through, and lands later.
use strict;
use warnings;

use Migrator qw(new_server new_database register spawn send_sql finish await_true);
use Test::More;

my $node = new_server('main', 'migrator.lock_timeout = 100ms');
my $db = new_database($node, 'app');
my $connstr = $node->connstr($db);
my $serial = 0;

$node->safe_psql($db, q{
	CREATE TABLE t (a int);
	CREATE TABLE other (a int);
	CREATE TABLE whole (a int) PARTITION BY LIST (a);
	CREATE TABLE part PARTITION OF whole FOR VALUES IN (1)});

# A connection with an open transaction that has run some SQL, and its process ID
sub hold
{
	my ($sql) = @_;
	my $client = spawn($connstr, "BEGIN; $sql;");

	send_sql($client, q{SELECT 'pid ' || pg_backend_pid();}, qr/pid \d+\n/);
	return ($client, $client->{out} =~ /pid (\d+)/);
}

sub add
{
	my (@scripts) = @_;

	return $node->safe_psql($db, join q{}, map { register('app', ++$serial, $_) } @scripts);
}

sub is_done
{
	my ($name) = @_;

	return is($node->safe_psql($db, q{SELECT migrator.current_serial('app')}), $serial, $name);
}

for my $call ('SELECT migrator.migrate_to_latest();', 'CALL migrator.deploy();', q{CALL migrator.deploy(commit_each => 'namespace');})
{
	# pg_dump's output starts by turning lock_timeout off.
	add("SET lock_timeout = 0; PREPARE p AS SELECT; LOCK other; INSERT INTO other VALUES ($serial); ALTER TABLE t ADD c$serial int");
	my ($reader, $pid) = hold('TABLE t');
	my $run = spawn($connstr, $call);

	send_sql($run, q{}, qr/trying again/);
	like($run->{err}, qr/migration app:$serial could not get a lock on relation "t", held by process $pid;/, "$call names the blocker");
	await_true($node, $db, q{SELECT state = 'waiting to retry' FROM migrator.progress});
	await_true($node, $db, q{SELECT count(*) = 1 FROM pg_locks WHERE relation = 't'::regclass AND NOT granted});
	is($node->safe_psql($db, 'SELECT count(*) FROM t, other'), 0, 'new readers get through while the old one stays');
	finish($reader);
	unlike((finish($run))[1], qr/ERROR/, 'the call succeeds');
	is_done('the migration has landed');
}
is($node->safe_psql($db, 'SELECT count(*) FROM other'), 3, 'each took effect once');

# A script that commits is tried again from its last commit, with its temporary tables and settings.
add('CREATE TEMP TABLE x AS SELECT 7; SET work_mem = 777; COMMIT; PREPARE p AS SELECT; ALTER TABLE t ADD d int; '
	  . q{INSERT INTO t (a, d) SELECT (TABLE x), setting::int FROM pg_settings WHERE name = 'work_mem'});
my ($reader, $pid) = hold('TABLE t');
my $run = spawn($connstr, 'CALL migrator.deploy();');
send_sql($run, q{}, qr/trying again/);
finish($reader);
finish($run);
is($node->safe_psql($db, 'SELECT a, d FROM t'), '7|777', 'a retry resumes');

# A wait in our own bookkeeping, after the script's end, leaves nothing of the script behind.
add('SET work_mem = 777; COMMIT; SELECT 1', q{CREATE TABLE memory AS SELECT current_setting('work_mem')});
($reader) = hold('LOCK migrator.history IN SHARE MODE');
$run = spawn($connstr, 'CALL migrator.deploy() \gset');
send_sql($run, 'SHOW work_mem;', qr/trying again/);
finish($reader);
is((finish($run))[0] . $node->safe_psql($db, 'TABLE memory'), '4MB4MB', 'settings reach neither the caller nor the next migration');

# A loop that commits is tried again with its cursor gone.
$node->safe_psql($db, register('app', ++$serial,
		'DO $$DECLARE c CURSOR FOR SELECT 1; BEGIN FOR r IN c LOOP COMMIT; DELETE FROM other; END LOOP; END$$', undef, 'transactional => false'));
($reader) = hold('LOCK other');
$run = spawn($connstr, 'CALL migrator.deploy() \gset');
send_sql($run, 'SELECT count(*) FROM pg_cursors;', qr/trying again/);
finish($reader);
is((finish($run))[0], 0, 'a backfill leaves no cursor');
is_done('and lands');

# When it gives up
add('ALTER TABLE t ADD e int');
($reader, $pid) = hold('TABLE t');
like((finish(spawn($connstr, 'SET migrator.retry_timeout = 200; CALL migrator.deploy();')))[1],
	qr/trying again.*55P03: migration app:$serial could not get a lock on relation "t", held by process $pid\n.*retry_timeout/s, 'retries end');
my $error = (finish(spawn($connstr, 'BEGIN; LOCK other; SELECT migrator.migrate_to_latest();')))[1];
like($error, qr/55P03.*calling transaction holds locks/s, 'a caller that blocks others gets the error');
unlike($error, qr/trying again/, 'at once');

$run = spawn($connstr, 'BEGIN; UPDATE t SET a = 8;');
send_sql($run, '\echo ready', qr/ready/);
my $queued = spawn($connstr, 'UPDATE t SET a = 9;');
await_true($node, $db, q{SELECT count(*) = 1 FROM pg_locks WHERE NOT granted});
send_sql($run, 'SELECT migrator.migrate_to_latest();');
like((finish($run))[1], qr/\AERROR:  55P03.*calling transaction holds locks/s, 'so does one whose rows others wait for');
finish($queued);

# A script's own timeout is honoured even where ours is off.
$node->safe_psql($db, register('app', $serial, 'SET lock_timeout = 50; ALTER TABLE t ADD e int'));
$run = spawn($connstr, 'SET migrator.lock_timeout = 0; CALL migrator.deploy();');
send_sql($run, q{}, qr/trying again/);
finish($reader);
finish($run);
is_done('and is retried like ours');

# Waits share one budget: each of these ends before it is spent, but not all of them.
add(join q{}, map { "SELECT pg_advisory_xact_lock($_);" } 1 .. 8);
my ($locker) = hold('SELECT count(pg_advisory_lock(i)) FROM generate_series(1, 8) i');
$run = spawn($connstr, 'SET migrator.lock_timeout = 400; SET migrator.retry_timeout = 0; CALL migrator.deploy();');
await_true($node, $db, q{SELECT count(*) = 1 FROM pg_locks WHERE NOT granted UNION ALL SELECT true FROM migrator.log WHERE action = 'fail' AND serial = '} . "$serial' ORDER BY 1 DESC LIMIT 1");
send_sql($locker, join q{}, map { "SELECT pg_sleep(0.1), pg_advisory_unlock($_);" } 1 .. 8);
like((finish($run))[1], qr/55P03/, 'short waits add up');
finish($locker);

# A concurrent statement outlasts the timeout, since it blocks nobody. Cut short, it is finished next time.
for my $case (
	[ 'CREATE INDEX CONCURRENTLY ON t (a)', q{SELECT array_agg(indisvalid) = '{t}' FROM pg_index WHERE indrelid = 't'::regclass} ],
	[ 'REINDEX INDEX CONCURRENTLY t_a_idx', q{SELECT array_agg(indisvalid) = '{t}' FROM pg_index WHERE indrelid = 't'::regclass}, 'TABLE t' ],
	[ 'DROP INDEX CONCURRENTLY t_a_idx', q{SELECT to_regclass('t_a_idx') IS NULL} ],
	[ 'ALTER TABLE whole DETACH PARTITION part CONCURRENTLY', q{SELECT NOT relispartition FROM pg_class WHERE oid = 'part'::regclass} ])
{
	my ($statement, $check, $blocker) = @{$case};

	add($statement);
	($reader) = hold($blocker // 'DELETE FROM t WHERE false; TABLE whole');
	$run = spawn($connstr, 'SET lock_timeout = 100; CALL migrator.deploy();');
	await_true($node, $db, q{SELECT count(*) = 1 FROM pg_locks WHERE NOT granted AND waitstart < now() - interval '250ms'});
	$node->safe_psql($db, 'SELECT pg_terminate_backend(pid, 60000) FROM migrator.progress');
	unlike((finish($run))[1], qr/trying again/, "$statement waits undisturbed");
	finish($reader);
	is($node->safe_psql($db, q{SELECT serial FROM migrator.status WHERE state = 'partial'}), $serial, 'killed, it is partial');
	$node->safe_psql($db, 'CALL migrator.deploy()');
	is($node->safe_psql($db, $check), 't', 'and the next deploy finishes it');
}

done_testing();
