# Swaps a table again and again under clients that check what they read, at each isolation
# level, with vacuums, cancels and crashes among the swaps. SWAPS and SEED in the environment
# choose how many swaps each level gets, and the chance events.
use strict;
use warnings;

use IPC::Run;
use Migrator qw(new_server new_database register spawn send_sql finish);
use MigratorRewrite qw(online_deploy helpers check_files);
use PostgreSQL::Test::Utils;
use Test::More;
use Time::HiRes qw(sleep);

my $swaps = $ENV{SWAPS} // 6;
my $online = online_deploy();
my $node = new_server('main', 'client_min_messages = warning', 'autovacuum_naptime = 1', 'deadlock_timeout = 200ms');
my $folder = $node->basedir;

sub sql { my ($text) = @_; return $node->safe_psql('app', $text) }

# Every write goes to "t" and to "control" in one transaction. EXECUTE and a stable function
# both have their snapshot before they wait for the table's lock.
my $schema = q{
	CREATE EXTENSION amcheck;
	CREATE TABLE t (id int PRIMARY KEY, n int, x int, b text) WITH (fillfactor = 90);
	INSERT INTO t SELECT i, 0, i, CASE WHEN i % 9 > 0 THEN 'x' END FROM generate_series(1, 5000) i;
	CREATE INDEX ON t (n) WHERE id % 2 = 0;
	CREATE TABLE control (LIKE t INCLUDING INDEXES);
	INSERT INTO control TABLE t;
	CREATE SEQUENCE checks;
	CREATE VIEW v AS SELECT id, n, b FROM t;

	CREATE FUNCTION wrong(what text) RETURNS void LANGUAGE plpgsql AS 'BEGIN RAISE ''wrong read: %'', what; END';

	CREATE FUNCTION compare() RETURNS void STABLE LANGUAGE plpgsql AS $$
	BEGIN
		IF EXISTS (SELECT FROM (SELECT * FROM t WHERE id <= 60) a FULL JOIN (SELECT * FROM control WHERE id <= 60) c USING (id)
			WHERE (a.n, a.b) IS DISTINCT FROM (c.n, c.b)) OR (SELECT count(*) FROM v WHERE id <= 60) <> (SELECT count(*) FROM control WHERE id <= 60)
		THEN
			PERFORM wrong('the tables differ');
		END IF;
		PERFORM nextval('checks');
	END $$;

	CREATE FUNCTION write(target text, kind int, a int) RETURNS void LANGUAGE plpgsql AS $$
	BEGIN
		EXECUTE format(CASE kind
			WHEN 0 THEN 'DELETE FROM %I WHERE id = $1'
			WHEN 1 THEN 'UPDATE %I SET b = (SELECT string_agg(md5((g + n)::text), NULL) FROM generate_series(1, 99) g) WHERE id = $1'
			ELSE 'INSERT INTO %1$I VALUES ($1, 0) ON CONFLICT (id) DO UPDATE SET n = %1$I.n + 1' END, target) USING a;
	END $$;};

# Row 1 is shared, and is never deleted. Each client has a dozen others to itself.
append_to_file("$folder/client.sql", q{
	\if :prepared = 0
		PREPARE bump AS WITH bumped AS (UPDATE t SET n = n + 1 WHERE id = 1 RETURNING 1)
			SELECT CASE count(*) WHEN 1 THEN NULL ELSE wrong('an update missed its row') END FROM bumped;
		PREPARE hold AS SELECT CASE count(*) WHEN 1 THEN NULL ELSE wrong('FOR UPDATE missed its row') END
			FROM (SELECT FROM t WHERE id = 1 FOR UPDATE) held;
		\set prepared 1
	\endif
	\set kind random(0, 8)
	\set a 2 + :client_id * 12 + random(0, 11)
	BEGIN;
	\if :kind = 8
		EXECUTE hold;
	\elif :kind = 7
		EXECUTE bump;
		UPDATE control SET n = n + 1 WHERE id = 1;
	\elif :kind = 6
		SELECT count(*) FROM v WHERE id = 1;
	\else
		SELECT compare();
		SELECT write('t', :kind, :a), write('control', :kind, :a);
		SELECT compare();
	\endif
	COMMIT;});

sub start_clients
{
	my ($level) = @_;

	local $ENV{PGOPTIONS} = '-c default_transaction_isolation=' . ($level =~ s/ /\\ /r);
	return IPC::Run::start(
		[ qw(pgbench -n -c4 -T3600 --max-tries=1 -Dprepared=0 -f), "$folder/client.sql", '--random-seed=' . int rand 1e9, $node->connstr('app') ],
		'>', '/dev/null', '2>>', "$folder/complaints");
}

# Every third one replaces the view, which the clients read both before and after the table.
sub migration
{
	my ($serial) = @_;
	my $alter = 'ALTER TABLE t ALTER x TYPE ' . ($serial % 2 ? 'bigint' : 'int');

	return $serial % 3 ? $alter : "DROP VIEW v; $alter; CREATE VIEW v AS SELECT id, n, b FROM t";
}

sub start_deploy
{
	my $client = spawn($node->connstr('app'), q{});

	send_sql($client, 'SELECT pg_backend_pid();', qr/\d\n/);
	send_sql($client, $online);
	return ($client, $client->{out} =~ /(\d+)/);
}

my $differences = q{SELECT count(*) FROM ((TABLE t EXCEPT ALL TABLE control) UNION ALL (TABLE control EXCEPT ALL TABLE t)) d};

srand($ENV{SEED} // 1);
for my $level ('read committed', 'repeatable read', 'serializable')
{
	new_database($node, 'app');
	sql($schema);
	my $clients = start_clients($level);
	my ($failures, %events) = (q{});

	for my $serial (1 .. $swaps)
	{
		my $event = (qw(none none vacuum vacuum cancel cancel none none vacuum crash))[ rand 10 ];

		sql(register('app', $serial, migration($serial)));
		my ($deploy, $pid) = start_deploy();
		sleep rand 0.15;
		$events{$event}++;
		$node->psql('app', 'VACUUM (FREEZE, SKIP_LOCKED)') if $event eq 'vacuum';
		kill 'INT', $pid if $event eq 'cancel';
		$node->stop('immediate') if $event eq 'crash';
		my (undef, $errors) = finish($deploy);
		$failures .= $errors if $errors =~ /ERROR:  (?!57014)/;
		if ($event eq 'crash')
		{
			$clients->kill_kill;
			$node->start;
			$clients = start_clients($level);
		}
		$node->psql('app', 'VACUUM (FREEZE, SKIP_LOCKED)') if $event eq 'cancel' && rand() < 0.5;
		$failures .= ($node->psql('app', $online))[2] . check_files($node, 'app');
	}
	$clients->kill_kill;

	is($failures, q{}, "$level: each deploy finishes, and amcheck finds nothing after it");
	is(sql(q{SELECT count(*) FROM migrator.applied}), $swaps, 'all were swapped');
	is(sql("$differences; VACUUM FULL t; $differences") . helpers($node, 'app'), "0\n0", 'the tables end equal');
	cmp_ok(my $checks = sql(q{SELECT nextval('checks')}), '>', $swaps, 'the clients checked their reads');
	is(join(q{}, grep { /ERROR/ } split /^/, slurp_file("$folder/complaints")), q{}, 'and none was wrong, or failed but for a conflict');
	note "$level: $checks checks; ", join ', ', map { "$_ $events{$_}" } sort keys %events;
}
unlike(slurp_file($node->logfile), qr/terminated by signal|PANIC|TRAP|deadlock detected/, 'no process died, and none met a deadlock');

done_testing();
