# Online forms and batches beside other connections: locks, progress, a standby, the command.
use strict;
use warnings;

use Cwd qw(getcwd);
use Migrator qw(new_server spawn send_sql finish await_true);
use MigratorCommand qw(use_database folder write_files native migrator start await fails on_terminal);
use PostgreSQL::Test::Cluster;
use Test::More;

my $node = new_server('main', 'autovacuum = off', 'deadlock_timeout = 200ms');
my $query = use_database($node, 'app');
my $dir = folder();
my $serial = 0;

sub add_migration
{
	my ($sql) = @_;

	return write_files($dir, ++$serial . '_m.sql' => native($sql));
}

# Work that calls gate() waits at the row that has the id 25000, until the gate is opened.
sub close_gate
{
	$query->(q{SELECT setval('is_open', 0)});
	return sub { $query->(q{SELECT setval('is_open', 1)}); return q{} };
}

sub await_gate
{
	return await_true($node, 'app', q{SELECT EXISTS (SELECT FROM pg_stat_activity WHERE wait_event = 'PgSleep')});
}

$query->(q{
	CREATE TABLE t (id int PRIMARY KEY, n int); INSERT INTO t SELECT i, 0 FROM generate_series(1, 50000) i; ANALYZE t;
	CREATE SEQUENCE is_open MINVALUE 0;
	CREATE FUNCTION gate(id int) RETURNS int IMMUTABLE LANGUAGE plpgsql AS $$BEGIN
		WHILE id = 25000 AND pg_sequence_last_value('public.is_open') = 0 LOOP PERFORM pg_sleep(0.01); END LOOP;
		RETURN id;
	END$$});

add_migration('CREATE INDEX ON t (gate(id))');
like(migrator('plan', '--sql', '--online', $dir)->{out}, qr/^CREATE INDEX CONCURRENTLY t_gate_idx ON public.t \(gate\(id\)\);$/m, 'plan shows the form');
is(migrator('lint', $dir)->{code}, 7, 'lint objects');
fails([ 'lint', '--online', '--strict', $dir ], 0, qr/will run as.*CONCURRENTLY/s, 'but with --online it shows the form');
fails([ 'up', '--online', '--atomic', $dir ], 2, qr/commits in parts/, 'it does not go with --atomic');

my $open = close_gate();
my $up = start('up', '--online', $dir);
await_gate();
is($query->('SET lock_timeout = 1000; UPDATE t SET n = 0 WHERE id = 1 RETURNING id'), 1, 'writes go on during a build');
is( $query->(q{SELECT part ~ '^CREATE INDEX CONC', rows_done BETWEEN 1 AND 25000, rows_total, time_left >= '0' FROM migrator.progress}),
	't|t|50000|t', 'progress counts its rows');
$open->();
is(await($up)->{code}, 0, 'it ends');
$query->('DROP INDEX t_gate_idx');

# The project file's key, and a reader that holds the table
add_migration('ALTER TABLE t ADD CHECK (gate(id) > 0)');
write_files($dir, 'migrator.ini' => "folders = .\nignore = migrator.ini\nmigrator.online = on\n");
my $reader = spawn($node->connstr('app'), q{});
send_sql($reader, 'BEGIN; SELECT count(*) FROM t;', qr/50000/);
$open = close_gate();
my $home = getcwd();
chdir $dir or die "chdir: $!";
$up = start('up');
chdir $home or die "chdir: $!";
await_true($node, 'app', q{SELECT state = 'waiting to retry' FROM migrator.progress});
finish($reader);
await_gate();
is($query->('SET lock_timeout = 1000; UPDATE t SET n = 0 WHERE id = 1 RETURNING id'), 1, 'writes go on during a validation');
$open->();
like(await($up)->{err}, qr/letting go and trying again/, 'a brief part is tried again');
unlink "$dir/migrator.ini" or die "unlink: $!";
$query->('ALTER TABLE t DROP CONSTRAINT t_id_check');

add_migration("-- migrator:batch 10000\nUPDATE t SET n = n + 1 WHERE gate(id) > 0");
$open = close_gate();
my $seen;
like(
	on_terminal([ 'up', $dir ], qr/ left/, sub { $seen = $query->('SELECT sum(n) FROM t'); $open->() }),
	qr/20000\/50000 rows, [\d:]+ left/, 'the bar shows rows and the time left');
is($seen, 20000, 'those rows have committed');

# The application takes two rows in the other order.
add_migration("-- migrator:batch 10000\nUPDATE t SET n = n + 1");
my $writer = spawn($node->connstr('app'), q{});
send_sql($writer, 'BEGIN; UPDATE t SET n = n + 100 WHERE id = 19000 RETURNING id;', qr/19000/);
$up = start('up', $dir);
await_true($node, 'app', q{SELECT count(*) = 18999 FROM t WHERE n = 2});
send_sql($writer, 'SELECT FROM t WHERE id <> 19000 FOR UPDATE NOWAIT; UPDATE t SET n = n + 100 WHERE id = 11000; COMMIT;');
is((finish($writer))[1], q{}, 'a batch comes up to a locked row, and waits for it with no other held');
await($up);
is($query->('SELECT n, count(*) FROM t GROUP BY 1 ORDER BY 1'), "2|49998\n102|2", 'and each row is changed once');

# A writer has one end of a new foreign key, and goes on to the other while the migration waits.
$query->('CREATE TABLE parent (id int PRIMARY KEY); INSERT INTO parent VALUES (2), (102)');
for my $case ([ 'parent', 't', q{} ], [ 't', 'parent', q{} ], [ 'parent', 't', 'ALTER TABLE t ADD extra int;' ])
{
	my ($first, $then, $above) = @{$case};

	add_migration("$above ALTER TABLE t ADD CONSTRAINT link FOREIGN KEY (n) REFERENCES parent");
	$writer = spawn($node->connstr('app'), q{});
	send_sql($writer, "BEGIN; LOCK $first IN ROW EXCLUSIVE MODE; SELECT 'has it';", qr/has it/);
	$up = start('up', '--online', $dir);
	await_true($node, 'app', qq{
		SELECT count(*) FILTER (WHERE relation = '$first'::regclass AND NOT granted) = 1
			AND count(*) FILTER (WHERE relation = '$then'::regclass AND mode <> 'ShareUpdateExclusiveLock') = 0
		FROM pg_locks});
	send_sql($writer, "LOCK $then IN ROW EXCLUSIVE MODE; COMMIT;");
	is((finish($writer))[1] . await($up)->{code}, '0', "a foreign key waits for $first without holding $then $above");
	$query->('ALTER TABLE t DROP CONSTRAINT link');
}

# At a byte a second, the pause after the first range lasts for days.
add_migration("-- migrator:batch 10000\nUPDATE t SET n = 7");
$query->('ALTER DATABASE app SET migrator.online_max_rate = 1');
$up = start('up', $dir);
await_true($node, 'app', q{SELECT rows_done = 10000 AND wait_event = 'Extension' FROM migrator.progress JOIN pg_stat_activity USING (pid)});
is($query->('SELECT count(*) FROM (SELECT FROM t WHERE n = 7 FOR UPDATE NOWAIT) s'), 10000, 'a throttled batch sleeps with no row locked');
$query->('SELECT pg_cancel_backend(pid) FROM migrator.progress');
isnt(await($up)->{code}, 0, 'and can be cancelled');
$query->(q{ALTER DATABASE app SET migrator.online_max_rate = '1GB'});
is(migrator('up', $dir)->{code} . $query->('SELECT count(*) FROM t WHERE n <> 7'), '00', 'it goes on at another rate');

add_migration('ALTER TABLE t ALTER n TYPE bigint');
$query->('ALTER DATABASE app SET migrator.online_max_rate = 1');
$up = start('up', '--online', $dir);
await_true($node, 'app', q{SELECT wait_event = 'Extension' FROM migrator.progress JOIN pg_stat_activity USING (pid)});
is($query->('UPDATE t SET n = 8 WHERE id = 1 RETURNING pg_typeof(n)'), 'integer', 'a throttled copy sleeps, and holds up no write');
$query->('SELECT pg_cancel_backend(pid) FROM migrator.progress');
await($up);
$query->('ALTER DATABASE app RESET migrator.online_max_rate');
is(migrator('up', '--online', $dir)->{code}, 0, 'and goes on at another rate');

$node->backup('base');
my $standby = PostgreSQL::Test::Cluster->new('standby');
$standby->init_from_backup($node, 'base', has_streaming => 1);
$standby->append_conf('postgresql.conf', 'wal_receiver_status_interval = 1');
$standby->start;
await_true($node, 'app', 'SELECT replay_lsn IS NOT NULL FROM pg_stat_replication');
$standby->safe_psql('app', 'SELECT pg_wal_replay_pause()');
add_migration("-- migrator:batch 500\nUPDATE t SET n = -1");
$query->('ALTER DATABASE app SET migrator.batch_max_lag = 1');
$up = start('up', $dir);
await_true($node, 'app', q{SELECT state = 'waiting for a standby' FROM migrator.progress});
cmp_ok($query->('SELECT count(*) FROM t WHERE n = -1'), '<', 50000, 'batches pause while a standby lags');
$standby->stop;
is(await($up)->{code} . $query->('SELECT count(*) FROM t WHERE n <> -1'), '00', 'and go on when none does');

$standby->start;
$node->wait_for_catchup($standby);
$standby->safe_psql('app', 'SELECT pg_wal_replay_pause()');
add_migration('ALTER TABLE t ALTER n TYPE int');
$up = start('up', '--online', $dir);
await_true($node, 'app', q{SELECT state = 'waiting for a standby' FROM migrator.progress});
cmp_ok($query->('SELECT coalesce(rows_done, 0) FROM migrator.progress'), '<', 50000, 'so does a copy');
$standby->safe_psql('app', 'SELECT pg_wal_replay_resume()');
is(await($up)->{code} . $query->('SELECT DISTINCT pg_typeof(n) FROM t'), '0integer', 'which goes on once the standby has caught up');

done_testing();
