# The migrator command beside other copies of itself, and when it is interrupted.
use strict;
use warnings;

use Migrator qw(new_server spawn send_sql finish await_true);
use MigratorCommand qw(use_database folder native start await migrator on_terminal);
use Test::More;

my $node = new_server('command_racing');

# A migration that runs this stops until the test opens the gate.
my $gate = 'SELECT pg_advisory_xact_lock(1)';

sub hold
{
	my ($database, $sql) = @_;
	my $holder = spawn($node->connstr($database), '');

	send_sql($holder, "$sql; SELECT 'held';", qr/held/);
	return $holder;
}

sub await_statement
{
	my ($database, $pattern, $wait) = @_;

	return await_true($node, $database,
		"SELECT count(*) > 0 FROM pg_stat_activity WHERE query LIKE '$pattern' AND wait_event = '$wait'");
}

subtest 'eight copies on an empty database' => sub {
	my $sql = use_database($node, 'eight');
	my $folder = folder(
		'1_t.sql' => 'CREATE TABLE t AS SELECT generate_series(1, 50000) a',
		'2_i.sql' => 'CREATE INDEX CONCURRENTLY i ON t (a)',
		'3_row.sql' => 'INSERT INTO t VALUES (0)');
	my @runs = map { await($_) } map { start('up', $folder) } 1 .. 8;

	is(join('', map { $_->{code} } @runs), '0' x 8, 'all succeed');
	like(join('', map { $_->{err} } @runs), qr/\A[^\n]*a role that dumps[^\n]*\n\z/, 'one creates the extension');
	is(scalar(map { $_->{out} =~ /^applied/gm } @runs), 3, 'each migration ran once');
	is($sql->(q{SELECT count(*), (SELECT indisvalid FROM pg_index WHERE indexrelid = 'i'::regclass) FROM t}),
		'50001|t', 'and the index is valid');
};

subtest 'a load during a concurrent build' => sub {
	my $sql = use_database($node, 'building');
	my %old = ('1_i.sql' => 'CREATE INDEX CONCURRENTLY i ON t (a)');
	my $new = folder(%old, '2_k.sql' => 'CREATE TABLE k ()');

	$sql->('CREATE TABLE t (a int)');
	my $writer = hold('building', 'BEGIN; INSERT INTO t VALUES (1)');
	my $builder = start('up', folder(%old));
	await_statement('building', 'CREATE INDEX%', 'virtualxid');
	like(migrator('status', $new)->{out}, qr/2 +k +pending/, 'status does not wait');
	{
		local $ENV{PGOPTIONS} = '-c migrator.wait_timeout=100ms';
		my $run = migrator('up', $new);
		like("$run->{code} $run->{err}", qr/^6 .*gave way/, 'up tries again only until wait_timeout');
	}

	my $start = -s $node->logfile;
	my $patient = start('up', $new);
	$node->wait_for_log(qr/gave way.*gave way/s, $start);
	finish($writer);
	is(await($builder)->{code} . await($patient)->{code}, '00', 'given time, both succeed');
	is($sql->('SELECT count(*) FROM migrator.applied'), 2, 'and all is applied');
};

subtest 'an older checkout between the load and the deploy' => sub {
	my $sql = use_database($node, 'raced');
	my $gated = folder('1_gate.sql' => $gate);
	my %old = ('1_t.sql' => 'CREATE TABLE t ()');

	# With a third namespace here, "a" and "b" are deployed by one call each.
	migrator('up', 'other=' . folder('1_x.sql' => ''));
	my $keeper = hold('raced', 'SELECT pg_advisory_lock(1)');
	my $newer = start('up', "a=$gated", 'b=' . folder(%old, '2_k.sql' => 'CREATE TABLE k ()'));
	await_statement('raced', '%pg_advisory%', 'advisory');
	$newer->{process}->signal('STOP');
	finish($keeper);
	is(migrator('up', 'b=' . folder(%old))->{out}, "unregistered b:2 k\napplied b:1 t\nApplied 1 migration.\n",
		'the older one drops what is pending');
	$newer->{process}->signal('CONT');
	is(await($newer)->{code}, 0, 'the newer one succeeds');
	is($sql->(q{SELECT migrator.is_applied('b', 2)}), 't', 'and so all that it loaded is applied');
};

subtest 'a migration that takes long' => sub {
	my $sql = use_database($node, 'slow');
	my $folder = folder('1_a.sql' => 'SELECT 1', '2_slow.sql' => "CREATE TABLE t ();\n$gate");
	my $keeper = hold('slow', 'SELECT pg_advisory_lock(1)');
	my $run = start('up', $folder);

	await_statement('slow', '%pg_advisory%', 'advisory');
	$run->{process}->signal('INT');
	$run = await($run);
	like("$run->{code} $run->{err}", qr/^130 .*canceling statement.*2_slow.sql:2/s, 'Ctrl-C cancels the statement');
	is($sql->(q{SELECT to_regclass('t'), count(*) FROM pg_locks WHERE locktype = 'advisory'}),
		'|1', 'which leaves no table and no lock');

	local $ENV{PGOPTIONS} = '-c migrator.lock_timeout=1min';
	like(on_terminal([ 'up', $folder ], qr/app:2 slow, line 2: SELECT/, sub { finish($keeper); '' }),
		qr/\e\[32mapplied\e\[0m app:2 slow/, 'a terminal shows the running statement, and colour');
};

subtest 'the history changes while down is asking' => sub {
	my $sql = use_database($node, 'asking');
	my %first = ('1_a.sql' => native('SELECT 1', 'SELECT 1'));

	migrator('up', folder(%first));
	like(
		on_terminal(['down'], qr{\[y/N\]},
			sub { migrator('up', folder(%first, '2_b.sql' => native('SELECT 2', 'SELECT 2'))); "y\n" }),
		qr/history has changed meanwhile/, 'it refuses');
	is($sql->('SELECT count(*) FROM migrator.applied'), 2, 'and undoes nothing');
};

done_testing();
