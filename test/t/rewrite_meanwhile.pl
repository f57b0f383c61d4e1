# What happens to a table, and around it, while it is rewritten online.
use strict;
use warnings;

use Migrator qw(new_server new_database register spawn send_sql finish await_true);
use MigratorRewrite qw(online_deploy hold_deploy let_finish whole_dump helpers check_files);
use PostgreSQL::Test::Utils;
use Test::More;

my $node = new_server('main', 'wal_level = logical', 'client_min_messages = warning');
my $online = online_deploy();
my $widen = 'ALTER TABLE t ALTER id TYPE bigint';
my $table = q{CREATE EXTENSION amcheck; CREATE TABLE t (id int PRIMARY KEY, u int UNIQUE DEFERRABLE, b text);
	INSERT INTO t SELECT i, i, i FROM generate_series(1, 2000) i;};
my $long = q{(SELECT string_agg(md5(g || '.' || id), '') FROM generate_series(1, 300) g)};

sub sql { my ($text) = @_; return $node->safe_psql('app', $text) }

sub prepare
{
	my ($migration, $more) = @_;

	new_database($node, 'app');
	return sql($table . ($more // q{}) . register('app', 1, $migration));
}

sub start_held { my ($settings) = @_; return hold_deploy($node, 'app', $settings) }

# Leaves the copy as a cancel finds it once all of its rows are there.
sub interrupt
{
	my ($settings) = @_;
	my ($deploy, $holder) = start_held($settings);

	send_sql($deploy, q{}, qr/^\d+$/m);
	kill 'INT', $deploy->{out} =~ /(\d+)/;
	finish($deploy);
	finish($holder);
	return;
}

# Expects what comes of the same changes followed by the plain statement.
sub meanwhile
{
	my ($name, $migration, $changes, $messages) = @_;

	prepare($migration);
	my @clients = start_held();
	sql($changes);
	like(let_finish(@clients), $messages // qr/\A(?!.*(copying it again|ERROR))/s, $name);
	new_database($node, 'plain');
	$node->safe_psql('plain', "$table $changes; $migration");
	is(whole_dump($node, 'app') . helpers($node, 'app') . check_files($node, 'app'), whole_dump($node, 'plain'), 'and the result is the same');
	return;
}

meanwhile('all kinds of write are followed', "$widen USING -id", qq{
	UPDATE t SET u = 2001 - u; UPDATE t SET id = id + 5000 WHERE id % 3 = 0; UPDATE t SET b = $long WHERE id < 20;
	BEGIN; INSERT INTO t VALUES (7000); SAVEPOINT s; DELETE FROM t; ROLLBACK TO s; COMMIT;
	BEGIN; DELETE FROM t; ROLLBACK;
	INSERT INTO t VALUES (1), (7001) ON CONFLICT (id) DO UPDATE SET b = 'again';
	MERGE INTO t USING (VALUES (2), (7002)) v (n) ON id = n WHEN MATCHED THEN DELETE WHEN NOT MATCHED THEN INSERT VALUES (n);
	SET session_replication_role = replica; UPDATE t SET b = 'replica' WHERE id = 4; RESET session_replication_role;
	COPY t (id) FROM stdin;\n7003\n\\.\n
	DELETE FROM t WHERE id > 1000 AND id < 7000});
meanwhile('a trigger that writes its own row again', $widen, q{
	CREATE FUNCTION again() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN UPDATE t SET b = b || 1 WHERE id = NEW.id; RETURN NULL; END';
	CREATE TRIGGER again AFTER INSERT OR UPDATE ON t FOR EACH ROW WHEN (length(NEW.b) < 5) EXECUTE FUNCTION again();
	UPDATE t SET u = -u; INSERT INTO t VALUES (3000, 1, '')});
meanwhile('TRUNCATE', $widen, 'TRUNCATE t; INSERT INTO t VALUES (1)', qr/copying it again/);
meanwhile('VACUUM FULL', $widen, 'DELETE FROM t WHERE id < 9; VACUUM FULL t', qr/copying it again/);
meanwhile('a new column and index', $widen, 'ALTER TABLE t ADD c int DEFAULT 1; CREATE INDEX ON t (c, id)', qr/copying it again/);
meanwhile('triggers turned off and on', $widen,
	'BEGIN; ALTER TABLE t DISABLE TRIGGER ALL; DELETE FROM t WHERE id = 1; ALTER TABLE t ENABLE TRIGGER ALL; COMMIT', qr/copying it again/);
meanwhile('a new foreign key to it', $widen, 'CREATE TABLE child (parent int REFERENCES t); INSERT INTO child VALUES (1)');

subtest 'a default is computed once for each row' => sub {
	prepare(q{ALTER TABLE t ADD n serial, ADD m bigint DEFAULT nextval('numbers')}, 'CREATE SEQUENCE numbers;');
	my @clients = start_held();
	sql('UPDATE t SET b = b; UPDATE t SET id = -id; INSERT INTO t VALUES (1)');
	let_finish(@clients);
	is(sql(q{INSERT INTO t VALUES (2); SELECT count(DISTINCT n), max(n), count(DISTINCT m), max(m) FROM t}),
		'2002|2002|2002|2002', 'however often it is updated');
};

subtest 'a default that a check ties to the row' => sub {
	prepare('ALTER TABLE t ADD seen timestamptz DEFAULT clock_timestamp() CHECK (seen >= made)',
		'ALTER TABLE t ADD made timestamptz DEFAULT now();');
	my @clients = start_held();
	sql('DELETE FROM t WHERE id = 1; INSERT INTO t VALUES (-1, -1, NULL, now()); UPDATE t SET made = now() WHERE id = 2');
	like(let_finish(@clients), qr/applied/, 'is drawn anew for a new row, and for one that it no longer suits');
};

subtest 'a large value that an update leaves alone' => sub {
	my $chunks = q{SELECT format('SELECT pg_relation_size(%L)', reltoastrelid::regclass) FROM pg_class WHERE oid = 't'::regclass \gexec};

	prepare("$widen, ALTER doc TYPE bytea USING doc::bytea, ADD twice text GENERATED ALWAYS AS (b || b) STORED",
		"ALTER TABLE t ADD doc text; UPDATE t SET b = $long, doc = $long WHERE id <= 20;");
	my $size = sql($chunks);
	my @clients = start_held();
	sql('UPDATE t SET u = u - 5000 WHERE id <= 20;' x 30 . "UPDATE t SET b = 'short' WHERE id = 1; UPDATE t SET doc = 'short' WHERE id = 2");
	let_finish(@clients);
	cmp_ok(sql($chunks), '<', 2.5 * $size, 'is stored once, whether it is kept, converted or generated');
	is(sql(q{SELECT count(*) FILTER (WHERE twice = b || b), count(*) FILTER (WHERE doc = b::bytea), min(doc::text) FILTER (WHERE id = 2) FROM t})
		  . check_files($node, 'app'), '2000|18|\x73686f7274', 'and one that it changes is computed again');
};

subtest 'a row that will not convert' => sub {
	for my $case ([ 'smallint', 99999, '22003' ], [ 'bigint USING abs(id)', -1, '23505' ])
	{
		prepare("ALTER TABLE t ALTER id TYPE $case->[0]");
		my @clients = start_held();
		sql("INSERT INTO t VALUES ($case->[1])");
		like(let_finish(@clients), qr/ERROR:  $case->[2]/, 'fails the migration');
		is(sql('SELECT count(*), min(pg_typeof(id)::text) FROM t') . helpers($node, 'app'), '2001|integer', 'and not the write');
	}
};

subtest 'writes that outrun the copy' => sub {
	# Each row that is converted brings another change, so no round gains anything.
	prepare("$widen USING echo(id, b)", q{CREATE FUNCTION echo(n int, text) RETURNS int LANGUAGE plpgsql
		AS 'BEGIN UPDATE t SET b = b || 1 WHERE id = n; RETURN n; END';});
	my (undef, undef, $error) = $node->psql('app', "SET migrator.swap_timeout = 1; $online");
	like($error, qr/writes to table "t" outrun its copy/, 'are named');
	is(helpers($node, 'app') . sql('TABLE migrator.partial'), q{}, 'and nothing is left');
};

subtest 'a REINDEX before the rows are there' => sub {
	prepare("$widen USING halt(id)", q{CREATE FUNCTION halt(n int) RETURNS int LANGUAGE plpgsql
		AS $$BEGIN IF current_setting('test.halt', true) = 'on' THEN RAISE query_canceled; END IF; RETURN n; END$$;});
	like(($node->psql('app', "SET test.halt = on; $online"))[2], qr/the table of statement 1 is being copied/, 'is possible after a cancel');
	sql("REINDEX DATABASE app; $online");
	is(sql('SET enable_seqscan = off; SELECT pg_typeof(id), b FROM t WHERE id = 5') . check_files($node, 'app'), 'bigint|5', 'and leaves no index empty');
};

subtest 'a copy that was made otherwise' => sub {
	prepare("$widen USING -id");
	interrupt();
	sql(register('other', 1, "$widen USING id * 2") . $online =~ s/\(\)/('other')/r);
	is(sql('SELECT min(id), max(id) FROM t'), '2|4000', 'by another statement is not used');

	prepare('ALTER TABLE t ALTER at TYPE timestamptz USING at + id * interval $$0$$', q{ALTER TABLE t ADD at timestamp DEFAULT '2020-01-01';});
	interrupt(q{SET TimeZone = 'UTC+5';});
	sql("UPDATE t SET b = b WHERE id = 1; SET TimeZone = 'UTC0'; $online");
	is(sql(q{SELECT count(*) FROM t WHERE at = '2020-01-01Z'}), 2000, 'nor one made in another time zone');
};

subtest 'a snapshot from between two deploys' => sub {
	prepare($widen);
	interrupt();
	sql('DELETE FROM t WHERE id > 10; SELECT pg_sleep(1)');
	my $gate = spawn($node->connstr('app'), q{});
	send_sql($gate, q{SELECT 'shut', pg_advisory_lock(1);}, qr/shut/);
	my $reader = spawn($node->connstr('app'), 'BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT pg_advisory_lock(1); SELECT count(*) FROM t;');
	await_true($node, 'app', q{SELECT count(*) = 1 FROM pg_stat_activity WHERE wait_event = 'advisory'});
	my $deploy = spawn($node->connstr('app'), q{});
	send_sql($deploy, "SET client_min_messages = notice; $online", qr/older snapshot|applied/);
	finish($gate);
	like((finish($reader))[0], qr/^10$/m, 'misses no write');
	like((finish($deploy))[1], qr/applied/, 'and the swap is made');
};

subtest 'a write that the swap has waited for, and that is slow to copy' => sub {
	prepare("$widen USING slow(id)", q{CREATE FUNCTION slow(n int) RETURNS int LANGUAGE plpgsql
		AS 'BEGIN IF n = 2001 THEN PERFORM pg_sleep(0.3); END IF; RETURN n; END';});
	my ($deploy, $holder) = start_held(q{SET migrator.lock_timeout = '1min'; SET deadlock_timeout = '2min';});
	my $writer = spawn($node->connstr('app'), q{});
	send_sql($writer, q{BEGIN; INSERT INTO t VALUES (2001); \echo written}, qr/written/);
	finish($holder);
	await_true($node, 'app', q{SELECT count(*) = 1 FROM pg_locks WHERE relation = 't'::regclass AND NOT granted});
	send_sql($writer, 'COMMIT;');
	finish($writer);
	like((finish($deploy))[1], qr/took too long to copy; letting go and trying again/, 'is not applied under the lock');
	is(sql('SELECT pg_typeof(id), count(*) FROM t GROUP BY 1'), 'bigint|2001', 'but before the next try');
};

subtest 'the expression of an index' => sub {
	prepare($widen, q{CREATE ROLE keeper; ALTER TABLE t OWNER TO keeper;
		CREATE FUNCTION who(n int) RETURNS text IMMUTABLE LANGUAGE plpgsql AS 'BEGIN RETURN current_user; END'; CREATE INDEX ON t (who(u));});
	my @clients = start_held();
	sql('INSERT INTO t VALUES (-1, -1)');
	let_finish(@clients);
	is(sql(q{SET ROLE keeper; SET enable_seqscan = off; SELECT count(*) FROM t WHERE who(u) = 'keeper'}), 2001, 'runs as the owner, not as the deployer');
};

subtest 'a record that is dropped' => sub {
	for my $call (q{forget('app')}, q{mark('app', 1)})
	{
		prepare($widen);
		interrupt();
		isnt(helpers($node, 'app'), q{}, 'has helpers');
		sql("SELECT migrator.$call");
		is(helpers($node, 'app'), q{}, "which go with $call");
	}
};

subtest 'the helpers' => sub {
	prepare($widen, q{CREATE ROLE anyone; ALTER DEFAULT PRIVILEGES GRANT ALL ON TABLES TO anyone;
		ALTER DEFAULT PRIVILEGES GRANT ALL ON SCHEMAS TO anyone; SELECT migrator.watch('log');});
	my $before = whole_dump($node, 'app');
	my ($deploy, $holder) = start_held();
	is(whole_dump($node, 'app'), $before, 'are in no dump');
	send_sql($deploy, q{}, qr/^\d+$/m);
	kill 'INT', $deploy->{out} =~ /(\d+)/;
	like((finish($deploy))[1], qr/57014/, 'outlast a cancel');
	finish($holder);
	my ($schema) = helpers($node, 'app') =~ /^(\w+)/;
	is(sql('SELECT * FROM migrator.drift()'), q{}, 'are no drift');
	like(($node->psql('app', "SET ROLE anyone; TABLE $schema.t"))[2], qr/permission denied/, 'cannot be read');
	is(sql("SET ROLE pg_read_all_data; TABLE $schema.t"), q{}, 'even by a role that reads every schema');
	like(($node->psql('app', qq{SET ROLE pg_write_all_data; INSERT INTO $schema."$_" DEFAULT VALUES}))[2], qr/row-level security/, "$_ cannot be written")
	  for 't', 'migrator log', 'migrator map';
	like(($node->psql('app', q{CREATE TEMP TABLE x (); CREATE TRIGGER x AFTER INSERT ON x FOR EACH ROW
		EXECUTE FUNCTION migrator.note_change('1259'); INSERT INTO x DEFAULT VALUES}))[2], qr/only for migrator/, 'the trigger cannot be borrowed');

	command_ok([ 'pg_dump', '-f', $node->basedir . '/dump.sql', $node->connstr('app') ], 'a dump');
	$node->safe_psql('postgres', 'CREATE DATABASE restored');
	$node->safe_psql('restored', slurp_file($node->basedir . '/dump.sql'));
	is($node->safe_psql('restored', "$online SELECT pg_typeof(id), count(*) FROM t GROUP BY 1") =~ s/.*\n//r, 'bigint|2000', 'goes on without them');

	sql(q{SELECT migrator.abandon('app', 1)});
	is(helpers($node, 'app') . whole_dump($node, 'app'), $before, 'are removed by abandon');
	sql($online);
	is(sql('SELECT * FROM migrator.drift()'), q{}, 'and the swap is no drift either');
};

subtest 'a swap that cannot get its lock' => sub {
	prepare($widen);
	my @clients = start_held('SET migrator.lock_timeout = 20; SET migrator.retry_timeout = 300;');
	my $reader = spawn($node->connstr('app'), q{});
	send_sql($reader, q{BEGIN; LOCK t IN ACCESS SHARE MODE; \echo locked}, qr/locked/);
	like(let_finish(@clients), qr/55P03/, 'gives up in time');
	finish($reader);
	my $copy = sql(q{SELECT relfilenode FROM pg_class WHERE relkind = 'r' AND relrewrite <> 0});
	sql($online);
	is(sql(q{SELECT pg_relation_filenode('t')}), $copy, 'and the next deploy uses the same copy');
};

subtest 'a dump that starts late, under another name' => sub {
	prepare($widen);
	my ($deploy, $holder) = start_held();
	my $dump = spawn($node->connstr('app'), q{BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT FROM pg_roles LIMIT 0;
		SELECT pg_sleep(0.6); SELECT pg_typeof(id), count(*) FROM t GROUP BY 1; COMMIT;});
	await_true($node, 'app', q{SELECT count(*) = 1 FROM pg_stat_activity WHERE wait_event = 'PgSleep' OR query LIKE 'COMMIT%'});
	let_finish($deploy, $holder);
	like((finish($dump))[0], qr/^integer\|2000$/m, 'reads the table that its snapshot knows');
};

subtest 'a subscriber to all tables' => sub {
	prepare($widen, "UPDATE t SET b = $long WHERE id < 9; CREATE PUBLICATION everything FOR ALL TABLES;");
	new_database($node, 'follower');
	$node->safe_psql('follower', "$table UPDATE t SET b = $long WHERE id < 9; $widen;" . register('app', 1, $widen));
	sql(q{SELECT pg_create_logical_replication_slot('everything', 'pgoutput')});
	$node->safe_psql('follower', q{CREATE SUBSCRIPTION everything CONNECTION '} . $node->connstr
		  . q{ dbname=app' PUBLICATION everything WITH (create_slot = false, copy_data = false)});
	my @clients = start_held();
	sql("UPDATE t SET b = $long || 'x' WHERE id < 20; DELETE FROM t WHERE id > 1990");
	unlike(let_finish(@clients), qr/ERROR/, 'does not stop it');
	sql('UPDATE t SET id = 5000000000 WHERE id = 1');
	await_true($node, 'follower', 'SELECT max(id) = 5000000000 FROM t');
	my $rows = q{SELECT count(*), md5(string_agg(t::text, ',' ORDER BY id)) FROM t};
	is($node->safe_psql('follower', $rows), sql($rows), 'and ends with the same rows');
};

done_testing();
