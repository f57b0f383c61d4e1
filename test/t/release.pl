# What the real 0.1.0 stored, and its command, with this version. "make upgradecheck" runs it.
use strict;
use warnings;

use Migrator qw(new_server);
use MigratorCommand qw(use_database folder write_files native migrator fails);
use MigratorRelease qw(find_release install_release install_current old_command current_version);
use PostgreSQL::Test::Utils;
use Test::More;

find_release('0.1.0') or plan skip_all => 'no builds of the releases were given';
my $current = current_version();
my $node = new_server('main');
my $dumps = PostgreSQL::Test::Utils::tempdir;
my $version = q{SELECT extversion FROM pg_extension WHERE extname = 'migrator'};
# A dump has no invalid index, so the partial migration's is rightly drift after a restore.
my $everything = join ';', map { "SELECT t FROM $_ t ORDER BY t::text" }
  (map { "migrator.$_" } qw(status applied log tenants definition partial)), q{(SELECT * FROM migrator.drift() WHERE kind <> 'index')};
my $web = folder('V1__w.sql' => 'CREATE TABLE ${table} ()', 'U1__w.sql' => 'DROP TABLE ${table}');
my $views = folder('1_r.sql' => native('CREATE TABLE r (n int)', 'DROP TABLE r'),
	'ROC__a.sql' => native('CREATE OR REPLACE VIEW ra AS TABLE r', 'DROP VIEW ra'), 'RA__b.sql' => native('SELECT FROM ra', ''));

install_release($node);
$node->safe_psql('postgres', 'CREATE ROLE reader LOGIN; CREATE ROLE deployer LOGIN');
my $sql = use_database($node, 'filled');
$sql->(q{CREATE EXTENSION migrator VERSION '0.1.0'; GRANT ALL ON SCHEMA public TO deployer; SELECT migrator.grant_access('deployer', 'migrate')});
is(old_command('--version')->{out}, "migrator 0.1.0\n", 'the old command');
is(old_command(qw(up -U deployer --set table=w1), "web=$web", "views=$views")->{code}, 0, 'loads folders');
is(migrator('--version')->{out}, "migrator $current\n", 'the new command');
$sql->(q{SELECT migrator.approve('views')});
$sql->('CREATE FOREIGN DATA WRAPPER unseen; CREATE TYPE unseen AS RANGE (subtype = float8, subtype_diff = float8mi)');
$node->psql('filled', slurp_file('test/upgrade/history.sql'), on_error_stop => 0);
is($sql->(q{SELECT count(*) FROM migrator.partial}), 1, 'and the old library leaves a partial migration');
my $before = $sql->($everything);
$node->command_ok([ 'pg_dump', '-f', "$dumps/old", 'filled' ], 'its dump');
install_current();

sub carries_on
{
	my ($database, $command, $expected) = @_;
	my $in = sub { $node->safe_psql($database, shift) };
	my @as = ('-d', $database, qw(-U deployer));

	is_deeply([ split /\n/, $in->($everything) ], [ split /\n/, $before ], "$database: all that was stored reads the same");
	is($node->safe_psql($database, 'SELECT count(*) > 0 FROM migrator.status', extra_params => [qw(-U reader)]), 't', "$database: grants hold");
	my $unseen = q{SELECT string_agg(kind || ' ' || change, ', ') FROM migrator.drift() WHERE identity ~ 'unseen'};

	is($in->($unseen), '', "$database: kinds that 0.1.0 did not watch are no drift");
	is($in->(q{DELETE FROM users; CALL migrator.deploy('app') \gset
		SELECT migrator.set_forward_only(false) \gset
		SELECT migrator.is_applied('app', 3), migrator.migrate_tenant('shop', 'beta'), migrator.rollback_tenant('shop', 'acme'),
			(SELECT string_agg(identity, ' ') FROM migrator.drift() WHERE kind = 'table')}),
		't|1|1|public.stray', "$database: the partial migration resumes, and tenants and the watch work");

	$in->(q{SELECT migrator.watch('log'); ALTER FOREIGN DATA WRAPPER unseen OPTIONS (a 'b')});
	is($in->($unseen), 'foreign data wrapper changed', "$database: and are watched from the first run on");

	my $next = folder('V1__w.sql' => 'CREATE TABLE ${table} ()', 'U1__w.sql' => 'DROP TABLE ${table}', 'V2__x.sql' => "SELECT\nnothing");
	like($command->('up', @as, '--set=table=other', "web=$next")->{err}, qr/V2__x.sql:2\n  2 \| nothing/, "$database: a new value is no edit, and an error has its line");
	write_files($next, 'V2__x.sql' => 'SELECT 2', 'U2__x.sql' => '');
	is($command->('up', @as, '--set=table=w1', "web=$next")->{out}, "applied web:2 x\nApplied 1 migration.\n", "$database: up");
	is($command->('up', @as, "views=$views")->{out}, "applied views/b\nApplied 1 migration.\n", "$database: repeatables keep working");
	is($command->(@$_, @as)->{code}, 0, "$database: @$_") for ['status'], ['plan'], ['lint'], [qw(down -y)];
	like($command->(qw(down --all), @as)->{err}, qr/This will undo.*web:1 w/s, "$database: down --all");
	is($in->($version), $expected, "$database: it is at $expected");
	return;
}

$node->safe_psql('postgres', "CREATE DATABASE $_ TEMPLATE filled") for qw(old_old old_new updated);
$node->safe_psql('postgres', 'CREATE DATABASE restored');
$node->command_ok([ qw(psql -Xq -v ON_ERROR_STOP=1 -o /dev/null -f), "$dumps/old", 'restored' ], 'the old dump restores');
$node->safe_psql('updated', 'ALTER EXTENSION migrator UPDATE');
carries_on('old_old', \&old_command, '0.1.0');
carries_on('old_new', \&migrator, '0.1.0');
carries_on('updated', \&old_command, $current);
carries_on('restored', \&migrator, $current);

fails([qw(mark web:1 --not-applied -U deployer)], 1, 'ALTER EXTENSION migrator UPDATE', 'a new feature asks for the update');
fails([ qw(up --set table=w1), "web=$web" ], 0, "updated the extension from version 0.1.0 to $current", 'which up makes for a superuser');
is(migrator(qw(mark web:1 --not-applied -U deployer))->{code}, 0, 'and then an earlier grant covers it');
fails([qw(mark web:1 --not-applied -U deployer -d restored)], 1, 'grant_access', "an old dump's grants do not");
$node->safe_psql('restored', 'SELECT migrator.grant_access(role, level) FROM migrator.access');
is(migrator(qw(mark web:1 --not-applied -U deployer -d restored))->{code}, 0, 'until they are given again');

done_testing();
