# Snapshots that are taken during an online rewrite and used after its swap. Each write also
# goes to a control table, and every snapshot must see the same rows in both.
use strict;
use warnings;

use Migrator qw(new_server new_database register spawn send_sql finish await_true);
use MigratorRewrite qw(online_deploy hold_deploy let_finish helpers check_files);
use PostgreSQL::Test::Cluster;
use PostgreSQL::Test::Utils;
use Test::More;

my $node = new_server('main', 'client_min_messages = warning', 'autovacuum = off', 'jit = off', 'wal_keep_size = 1GB', 'wal_receiver_status_interval = 1',

	'max_standby_streaming_delay = 50ms', q{wal_consistency_checking = 'heap,heap2,generic'});
my $online = online_deploy();
my $widen = 'ALTER TABLE t ALTER n TYPE bigint';
my $long = q{(SELECT string_agg(md5(g || '.' || id || '.' || n), '') FROM generate_series(1, 200) g)};

sub sql { my ($text) = @_; return $node->safe_psql('app', $text) }

sub prepare
{
	my ($migration, $more) = @_;

	new_database($node, 'app');
	return sql(q{
		CREATE EXTENSION amcheck;
		CREATE TABLE t (id int PRIMARY KEY, n int, u int UNIQUE DEFERRABLE, span int4range, tags int[], b text,
			EXCLUDE USING gist (span WITH &&) DEFERRABLE) WITH (fillfactor = 70);
		CREATE INDEX ON t USING hash (u);
		CREATE INDEX ON t USING gin (tags);
		CREATE INDEX ON t USING brin (id);
		CREATE INDEX ON t USING spgist (span);
		CREATE INDEX ON t ((id % 7)) WHERE u > 100;
		INSERT INTO t SELECT i, 0, i, int4range(i, i + 1), ARRAY[i % 5], 'x' FROM generate_series(1, 300) i;
		CREATE TABLE control (LIKE t, PRIMARY KEY (id));
		INSERT INTO control TABLE t;} . ($more // q{}) . register('app', 1, $migration));
}

# Runs statements on both tables, which they call "@", in one transaction.
sub write_both
{
	my ($text) = @_;

	return sql(join ';', 'BEGIN', (map { $text =~ s/\@/$_/gr } qw(t control)), 'COMMIT');
}

# A transaction that has its snapshot, and no lock on the table
sub take_snapshot
{
	my ($server, $level) = @_;
	my $reader = spawn(($server // $node)->connstr('app'), q{});

	send_sql($reader, 'BEGIN ISOLATION LEVEL ' . ($level // 'REPEATABLE READ') . q{; SELECT 'taken';}, qr/taken/);
	$reader->{out} = q{};
	return $reader;
}

# The type of the changed column, and how many rows differ, by way of each index and of none
my $differences = join ';', 'SELECT pg_typeof(min(n)) FROM t', 'SET enable_seqscan = off', map {
	"SELECT count(*) FROM ((SELECT * FROM t WHERE $_ EXCEPT ALL SELECT * FROM control WHERE $_)
		UNION ALL (SELECT * FROM control WHERE $_ EXCEPT ALL SELECT * FROM t WHERE $_)) d"
} 'b IS NOT NULL', 'id > 0', 'u > 0', 'u = 7', q{span && '[1,500)'}, q{tags @> '{2}'}, 'id % 7 = 1 AND u > 100';
my $no_differences = 'bigint' . "\n0" x 7;

sub read_with
{
	my ($reader, $query) = @_;

	send_sql($reader, ($query // $differences) . ';');
	return join q{}, finish($reader);
}

# Waits until the deploy has applied what has been committed.
sub await_round
{
	my ($schema) = helpers($node, 'app') =~ /^(\w+)/;

	return await_true($node, 'app', qq{SELECT count(*) = 0 FROM $schema."migrator log" WHERE removed IS NOT NULL OR added IS NOT NULL});
}

my @writes = (
	'UPDATE @ SET n = n + 1 WHERE id <= 40',
	"UPDATE @ SET n = n + 1, b = $long WHERE id <= 10",
	'UPDATE @ SET n = n + 1 WHERE id <= 40; UPDATE @ SET n = n + 1 WHERE id <= 20',
	'UPDATE @ SET u = 301 - u, span = int4range(301 - lower(span), 302 - lower(span)) WHERE u IS NOT NULL',
	'DELETE FROM @ WHERE id % 10 = 3',
	'INSERT INTO @ (id, n, b) SELECT i, 7, i FROM generate_series(1, 320, 2) i ON CONFLICT (id) DO UPDATE SET tags = ARRAY[2]',
	'SAVEPOINT a; DELETE FROM @; ROLLBACK TO a; UPDATE @ SET id = id + 1000 WHERE id < 9; RELEASE a',
	"UPDATE @ SET b = $long WHERE id > 1000; DELETE FROM @ WHERE id = 1001");

# Takes a snapshot before each write, and swaps while all of them are open.
sub check_snapshots
{
	my ($name, $between, $settings) = @_;
	my @clients = hold_deploy($node, 'app', $settings);
	my @readers;

	for my $write (@writes)
	{
		push @readers, take_snapshot();
		write_both($write);
		$between->() if $between;
	}
	like(let_finish(@clients), qr/\A(?!.*copying it again).*applied/s, "$name: the swap waits for no later snapshot");
	sql('VACUUM t');
	is_deeply([ map { read_with($_) } @readers ], [ ($no_differences) x @writes ], 'and each sees its own rows');
	sql('VACUUM (FREEZE, DISABLE_PAGE_SKIPPING) t');
	is(sql($differences) . check_files($node, 'app'), $no_differences, 'and the files are sound');
	return;
}

$node->backup('base');
my $standby = PostgreSQL::Test::Cluster->new('standby');
$standby->init_from_backup($node, 'base', has_streaming => 1);
$standby->start;

prepare($widen);
check_snapshots('few rounds');
prepare($widen);
check_snapshots('a round and a vacuum after each write', sub { await_round(); sql('VACUUM (FREEZE, TRUNCATE)') });
$node->wait_for_catchup($standby);
is($standby->safe_psql('app', $differences) . check_files($standby, 'app'), $no_differences, 'and so they are on a standby');

subtest 'an old snapshot that writes' => sub {
	prepare($widen, 'CREATE TABLE child (parent int REFERENCES t); CREATE TABLE seen (n int);');
	my @clients = hold_deploy($node, 'app');
	my @readers = map { take_snapshot() } 1 .. 4;
	my $serial = take_snapshot($node, 'SERIALIZABLE');

	write_both('UPDATE @ SET n = 5 WHERE id = 1; DELETE FROM @ WHERE id = 2; INSERT INTO @ (id) VALUES (400)');
	sql('BEGIN ISOLATION LEVEL SERIALIZABLE; TABLE seen; UPDATE t SET n = 9 WHERE id = 3; COMMIT');
	let_finish(@clients);
	like(read_with(shift @readers, $_), qr/ERROR:  40001/, "meets the conflict: $_")
	  for 'SELECT FROM t WHERE id = 1 FOR UPDATE', 'DELETE FROM t WHERE id = 2', 'INSERT INTO child VALUES (2)',
	  'INSERT INTO t (id) VALUES (400) ON CONFLICT (id) DO UPDATE SET n = 1';
	like(read_with($serial, 'INSERT INTO seen SELECT n FROM t WHERE id = 3; COMMIT'), qr/ERROR:  40001/, 'and so does write skew');
};

subtest 'a writer that commits while the swap waits for its lock' => sub {
	prepare($widen);
	my ($deploy, $holder) = hold_deploy($node, 'app', q{SET migrator.lock_timeout = '1min'; SET deadlock_timeout = '2min';});
	my $writer = spawn($node->connstr('app'), q{});
	my $waiter = spawn($node->connstr('app'), q{});
	my $waiting = q{SELECT count(*) FROM pg_locks WHERE relation = 't'::regclass AND NOT granted};

	# EXECUTE has its snapshot before it asks for the lock.
	send_sql($waiter, q{PREPARE p AS SELECT n::int FROM t WHERE id = 1 FOR UPDATE; EXECUTE p; \echo ready}, qr/ready/);
	$waiter->{out} = q{};
	send_sql($writer, q{BEGIN; UPDATE t SET n = 5, u = -1 WHERE id = 1; \echo written}, qr/written/);
	finish($holder);
	await_true($node, 'app', "SELECT ($waiting) = 1");
	send_sql($waiter, 'EXECUTE p;');
	await_true($node, 'app', "SELECT ($waiting) = 2");
	send_sql($writer, 'COMMIT;');
	finish($writer);
	is(join(q{}, finish($waiter)), 5, 'is followed to its new row');
	like((finish($deploy))[1], qr/applied/, 'after the swap');
};

# The snapshot cannot be served from the copy, so the swap has to wait for it.
sub check_wait
{
	my ($name, $write, $settings) = @_;
	my ($deploy, $holder) = hold_deploy($node, 'app', $settings);

	# This lock keeps rounds out, so that one round meets all of the writes.
	send_sql($holder, q{LOCK t IN SHARE UPDATE EXCLUSIVE MODE; \echo locked}, qr/locked/);
	my $reader = $write->();
	send_sql($reader, 'SELECT pg_backend_pid();', qr/^\d+$/m);
	my ($reader_pid) = $reader->{out} =~ /(\d+)/;
	finish($holder);
	send_sql($deploy, q{}, qr/waits for process $reader_pid\b|applied|ERROR/);
	like(read_with($reader), qr/^integer(\n0){7}\z/m, "$name: the swap waits for a snapshot that the copy cannot serve");
	like((finish($deploy))[1], qr/applied/, 'and comes after it');
	is(sql($differences) . check_files($node, 'app'), $no_differences, 'with the right rows');
	return;
}

sub with_passing_value
{
	write_both('UPDATE @ SET n = -1 WHERE id = 1');
	my $reader = take_snapshot();
	write_both('UPDATE @ SET n = 1 WHERE id = 1');
	return $reader;
}

prepare("$widen, ADD CHECK (n >= 0)");
check_wait('a passing value that a check refuses', \&with_passing_value);
prepare($widen, q{CREATE FUNCTION picky(n anyelement) RETURNS int IMMUTABLE LANGUAGE plpgsql
	AS 'BEGIN RETURN 1 / (n <> -1 OR pg_column_size(n) = 4)::int; END'; CREATE INDEX ON t (picky(n));});
check_wait('one that an index refuses', \&with_passing_value);

prepare($widen);
check_wait(
	'a round that is larger than memory',
	sub {
		write_both('INSERT INTO @ (id, n, b) SELECT i, 0, i FROM generate_series(2001, 12000) i');
		write_both($_) for @writes[ 0 .. 3 ], 'UPDATE @ SET n = n + 1', 'DELETE FROM @ WHERE id > 7000';
		my $reader = take_snapshot();
		write_both($_) for @writes[ 4 .. 6 ], 'UPDATE @ SET n = n + 1';
		return $reader;
	},
	q{SET maintenance_work_mem = '1MB'; SET work_mem = '64kB';});

subtest 'a conflict that the new values have' => sub {
	prepare('ALTER TABLE t ALTER span TYPE int8range USING int8range(abs(lower(span)), abs(lower(span)) + 1)');
	my @clients = hold_deploy($node, 'app');
	sql(q{UPDATE t SET span = '[-5,-4)' WHERE id = 1; UPDATE t SET n = 1 WHERE id = 1});
	like(let_finish(@clients), qr/ERROR:  23P01/, 'fails the migration');
};

subtest 'a snapshot from before the copy' => sub {
	prepare($widen);
	my $exporter = take_snapshot();
	send_sql($exporter, 'SELECT pg_export_snapshot();', qr/\n/);
	write_both('DELETE FROM @ WHERE id > 100');
	my ($deploy, $holder) = hold_deploy($node, 'app', 'SET migrator.retry_timeout = 1500;');
	my $importer = spawn($node->connstr('app'), q{});
	send_sql($importer, 'SET track_activities = off; BEGIN ISOLATION LEVEL REPEATABLE READ; SET TRANSACTION SNAPSHOT \''
		  . ($exporter->{out} =~ s/\n//r) . q{'; \echo imported}, qr/imported/);
	finish($exporter);
	like(let_finish($deploy, $holder), qr/55P03: .*could not be swapped in.*older snapshot/s, 'is waited for, however it was got, but not for ever');
	like(read_with($importer, 'SELECT count(*) FROM t'), qr/^300$/m, 'and sees its rows');
	my $copy = sql(q{SELECT relfilenode FROM pg_class WHERE relkind = 'r' AND relrewrite <> 0});
	sql($online);
	is(sql(q{SELECT pg_relation_filenode('t')}), $copy, 'and the next deploy uses the same copy');
};

subtest 'a long statement after the swap' => sub {
	prepare("BEGIN; $widen; SELECT pg_advisory_xact_lock(7); COMMIT;");
	my $gate = spawn($node->connstr('app'), q{});
	send_sql($gate, q{SELECT pg_advisory_lock(7), 'shut';}, qr/shut/);
	my $deploy = spawn($node->connstr('app'),
		q{SET client_min_messages = notice; SET migrator.lock_timeout = '10min'; SET deadlock_timeout = '20min';} . $online);
	await_true($node, 'postgres', q{SELECT count(*) = 1 FROM pg_locks WHERE locktype = 'advisory' AND objid = 7 AND NOT granted});
	my $dump = spawn($node->connstr('app') . ' application_name=pg_dump', q{});
	send_sql($dump, q{SELECT 'connected';}, qr/connected/);
	finish($gate);
	await_true($node, 'app', q{SELECT count(*) = 1 FROM pg_stat_activity WHERE wait_event = 'Extension'});
	is(sql('SELECT pg_typeof(n) FROM t LIMIT 1'), 'integer', 'lets a dump connect, and then gives way to it');
	let_finish($deploy, $dump);
	is(sql('SELECT pg_typeof(n) FROM t LIMIT 1'), 'bigint', 'and commits afterwards');
};

subtest 'an event trigger that writes to the table' => sub {
	prepare($widen, q{
		CREATE FUNCTION touch() RETURNS event_trigger LANGUAGE plpgsql AS 'BEGIN UPDATE public.t SET n = 1; END';
		CREATE EVENT TRIGGER touch ON ddl_command_end WHEN TAG IN ('ALTER TABLE') EXECUTE FUNCTION touch();});
	like(($node->psql('app', $online))[2], qr/An event trigger writes to the table/, 'is refused');
	is(helpers($node, 'app'), q{}, 'and nothing is left');
};

# Between the last round and the swap, a transaction holds the lock without having asked for it.
subtest 'a checkpoint while the lock is carried over' => sub {
	prepare($widen);
	my ($deploy, $holder) = hold_deploy($node, 'app', q{SET migrator.lock_timeout = '1min'; SET deadlock_timeout = '2min';});
	my ($writer, $one, $two) = map { spawn($node->connstr('app'), q{}) } 1 .. 3;
	my $gate = 'BEGIN; LOCK migrator.partial_form IN SHARE MODE;';
	my $waiting = 'SELECT count(*) FILTER (WHERE NOT granted) = %d FROM pg_locks WHERE relation = %s::regclass';

	send_sql($writer, q{BEGIN; LOCK t IN ROW EXCLUSIVE MODE; \echo locked}, qr/locked/);
	finish($holder);
	await_true($node, 'app', sprintf $waiting, 1, q{'t'});

	# The first gate stops the last round before its commit, and the second stops the next step.
	send_sql($one, "$gate \\echo shut", qr/shut/);
	send_sql($writer, q{UPDATE t SET n = 1 WHERE id = 1; COMMIT; \echo done}, qr/done/);
	await_true($node, 'app', sprintf $waiting, 1, q{'migrator.partial_form'});
	send_sql($two, "\\echo queued\n$gate", qr/queued/);
	await_true($node, 'app', sprintf $waiting, 2, q{'migrator.partial_form'});
	finish($one);
	send_sql($two, q{\echo shut}, qr/shut/);
	await_true($node, 'app', sprintf $waiting, 1, q{'migrator.partial_form'});
	sql('CHECKPOINT');
	finish($_) for $two, $writer, $deploy;
	$node->wait_for_catchup($standby);
	is($standby->safe_psql('app', q{SELECT count(*) FROM pg_locks WHERE mode = 'AccessExclusiveLock'}), 0,
		'leaves no lock on the standby');
};

subtest 'snapshots on a standby' => sub {
	prepare($widen);
	$node->wait_for_catchup($standby);
	my $old = take_snapshot($standby);
	write_both('INSERT INTO @ (id, b) VALUES (400, 400)');
	my $start = $node->lsn('insert');
	sql($online);
	my ($records) = run_command([ 'pg_waldump', '-p', $node->data_dir, '-r', 'Btree', '-s', $start, '-e', $node->lsn('flush') ]);
	like($records, qr/REUSE_PAGE/, 'are sent the barrier, and not left to the chance of pruning');
	$node->wait_for_catchup($standby);
	like(eval { read_with($old) } // $old->{err}, qr/conflict with recovery/, 'one from before the copy is cancelled');

	# Without feedback, any pruning in the database would cancel the next one too.
	$standby->safe_psql('postgres', 'ALTER SYSTEM SET hot_standby_feedback = on; SELECT pg_reload_conf()');
	prepare($widen);
	await_true($node, 'app', 'SELECT backend_xmin IS NOT NULL FROM pg_stat_replication');
	my @clients = hold_deploy($node, 'app');
	$node->wait_for_catchup($standby);
	my $later = take_snapshot($standby);
	write_both('INSERT INTO @ (id, b) VALUES (400, 400); DELETE FROM @ WHERE id < 9');
	let_finish(@clients);
	$node->wait_for_catchup($standby);
	is(read_with($later), $no_differences, 'and a later one sees its own rows');
};
$standby->stop;
unlike(slurp_file($standby->logfile), qr/inconsistent page|PANIC|TRAP/, 'the standby replayed the same pages');

subtest 'a vacuum that moves relfrozenxid between two deploys' => sub {
	prepare($widen);
	my ($deploy, $holder) = hold_deploy($node, 'app');
	send_sql($deploy, q{}, qr/^\d+$/m);
	kill 'INT', $deploy->{out} =~ /(\d+)/;
	finish($_) for $deploy, $holder;
	write_both($_) for @writes;
	my ($schema) = helpers($node, 'app') =~ /^(\w+)/;
	sql("VACUUM FREEZE $schema.t");
	sql($online);
	is(sql($differences) . check_files($node, 'app'), $no_differences, 'is not passed by an older writer');
};

# Transaction IDs wrap around during the rounds, and the server logs as little as it can.
$node->safe_psql('postgres', 'DROP DATABASE app; UPDATE pg_database SET datallowconn = true');
for my $next (0x5000_0000, 0xA000_0000, 0xFFFF_FFFF - 0x7FFF)
{
	$node->command_ok([qw(vacuumdb -qaF)], 'all is frozen');
	$node->stop;
	command_ok([ 'pg_resetwal', '-x', $next, $node->data_dir ], "the next transaction is $next");
	append_to_file(sprintf('%s/pg_xact/%04X', $node->data_dir, $next >> 20), "\0" x 262144);
	$node->append_conf('postgresql.conf', "wal_level = minimal\nmax_wal_senders = 0\nwal_skip_threshold = 0");
	$node->start;
}
$node->command_ok([qw(vacuumdb -qaF)], 'all is frozen');
prepare($widen, q{CREATE PROCEDURE burn(until bigint) LANGUAGE plpgsql
	AS 'BEGIN WHILE txid_current() < until LOOP COMMIT; END LOOP; END';});
sql('CALL burn(4294967296 - 300)');
check_snapshots('wraparound', sub { sql('CALL burn(txid_current() + 60)') });
cmp_ok(sql('SELECT txid_current()'), '>', 2**32, 'which has taken place');
$node->stop('immediate');
$node->start;
is(sql($differences) . check_files($node, 'app'), $no_differences, 'and a crash loses nothing');

done_testing();
