# The commands lint, rehearse, test-down and drift.
use strict;
use warnings;

use Migrator qw(new_server);
use MigratorCommand qw(use_database folder native migrator as_json);
use Test::More;

my $node = new_server('command_inspect');
my $sql = use_database($node, 'app');
my %base = ('1_t.sql' => native('CREATE TABLE t AS SELECT generate_series(1, 100) a, 0 b', 'DROP TABLE t'));
my $safe = folder(%base, '2_c.sql' => native('ALTER TABLE t ADD c int', 'ALTER TABLE t DROP c'));
my $rewrites = folder(%base, '2_wide.sql' => native('ALTER TABLE t ALTER a TYPE bigint', 'SELECT 1'));
my $drops = folder(%base, '2_drop.sql' => native('ALTER TABLE t DROP b'));

sub outcome
{
	my (@arguments) = @_;
	my $run = migrator(@arguments);

	return "$run->{code} $run->{out}";
}

migrator('up', folder(%base));

is(outcome('lint', $safe), "0 0 findings, 0 problems.\n", 'lint passes a safe migration');
like(outcome('lint', $rewrites), qr{^7 \Q$rewrites\E/2_wide.sql:2: error: .*\n +hint: }, 'and fails a rewrite, with its place');
like(outcome('lint', $drops), qr/^0 .*: warning: /, 'a warning passes');
is(migrator('lint', '--strict', $drops)->{code}, 7, 'unless it is strict');
is(as_json('lint', $rewrites)->{findings}[0]{line}, 2, 'lint --json');

like(outcome('rehearse', $rewrites), qr/^0 .*2_wide.sql:2: ALTER TABLE t .*blocks: reads.*rewrites: public.t\n/s,
	'rehearse shows what a statement does');
is_deeply(as_json('rehearse', $rewrites)->{statements}[0]{rewritten}, ['public.t'], 'rehearse --json');
like(outcome('rehearse', folder(%base, '2_bad.sql' => native('SELECT 1/0'))), qr/^7 .*error: division by zero/s,
	'it fails on an error');
like(outcome('rehearse', '--max-blocking=5', folder(%base, '2_hold.sql' => native('DO $$ BEGIN LOCK t; PERFORM pg_sleep(0.01); END $$'))),
	qr/^7 .*for too long/s, 'and on a lock that is held for too long');

like(outcome('test-down', $safe), qr/^0 ok +app:2 c\n/, 'test-down passes a good undo');
like(outcome('test-down', $rewrites), qr/^7 FAILED +app:2 wide\n.*public\.t\.a/s, 'and names what a bad one leaves');

is($sql->(q{SELECT count(*), (SELECT pg_typeof(a) FROM t LIMIT 1) FROM migrator.status}), '1|integer',
	'none of them has changed anything');

$sql->(q{SELECT migrator.watch('log')});
is(outcome('drift'), "0 0 differences, 0 problems.\n", 'no drift');
$sql->('ALTER TABLE t ADD rogue int');
like(outcome('drift'), qr/^7 .*column public\.t\.rogue, by \S+, at \d{4}-/, 'drift says what, who and when');
is(as_json('drift')->{differences}[0]{identity}, 'public.t.rogue', 'drift --json');

done_testing();
