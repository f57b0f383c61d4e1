# A scratch server like production: its role, its database's name and its settings.
use strict;
use warnings;

use Migrator qw(new_server);
use MigratorCommand qw(use_database folder native migrator fails);
use PostgreSQL::Test::Utils;
use Test::More;

my ($shared) = run_command([ 'pg_config', '--sharedir' ]);
my $has_cron = -e "$shared/extension/pg_cron.control";
my $node = new_server('main', $has_cron ? (q{shared_preload_libraries = 'pg_cron'}, q{cron.database_name = 'jobs'}) : ());

# Makes a project the working folder.
sub project
{
	my ($keys, %files) = @_;

	chdir folder('migrator.ini' => "folders = m\n$keys\n", %files) or die "cannot enter the project: $!";
	return;
}

sub outcome
{
	my (@arguments) = @_;

	return join ' ', @{ migrator(@arguments) }{qw(code out err)};
}

sub asserting
{
	my ($condition) = @_;

	return "DO \$\$ BEGIN ASSERT $condition; END \$\$";
}

subtest 'the role' => sub {
	project('scratch_role = deployer', 'm/1_a.sql' => 'CREATE TABLE t ();', 'm/2_b.sql' => 'CREATE PUBLICATION p FOR ALL TABLES;');
	like(outcome('check'), qr/^7 m.2_b.sql:1: error: must be superuser/, 'is no superuser');
	like(outcome('check', '--scratch', $node->connstr('postgres')), qr/^7 m.2_b.sql:1: error: must be superuser/, 'nor on a borrowed server');
	fails([ 'check', '--scratch', $node->connstr('postgres'), '--scratch-role', $node->safe_psql('postgres', 'SELECT user') ], 2, 'is a superuser', 'and must not be one');
};

subtest 'all three' => sub {
	my $like = asserting(
		q{(session_user, current_database(), current_setting('wal_level'), current_setting('app.x')) = ('postgres', 'postgres', 'logical', 'y')
		AND NOT current_setting('is_superuser')::boolean});

	project(
		"url = postgresql:///postgres\nscratch_role = postgres\nscratch.wal_level = logical\nscratch_setup = setup.sql\nschema_file = s.sql",
		'setup.sql' => q{CREATE ROLE anon; ALTER DEFAULT PRIVILEGES FOR ROLE postgres GRANT ALL ON TABLES TO anon; ALTER DATABASE postgres SET app.x = 'y';},
		'm/0001_a.sql' => native("$like; CREATE TABLE t (a int)", 'DROP TABLE t'),
		'm/0002_b.sql' => native("CREATE INDEX CONCURRENTLY i ON t (a); $like", 'DROP INDEX CONCURRENTLY i'),
		's.sql' => 'CREATE TABLE t (a int); CREATE INDEX i ON t (a); CREATE TABLE u ();');
	like(outcome('make', 'c'), qr/^0 /, 'make');
	unlike(slurp_file('m/0003_c.sql'), qr/OWNER/, 'it writes for that role');
	like(outcome('check'), qr/^0 .*Checked 3 migrations and 3 undos: 0 problems/s, 'check, also on a copy');
};

subtest 'what is wrong' => sub {
	project(q{}, 'm/1_a.sql' => 'GRANT CONNECT ON DATABASE "My shop" TO PUBLIC;');
	like(outcome('check'), qr/^7 .*hint: .*scratch_database/s, 'the error names the key');
	like(outcome('check', '--scratch-database', 'My shop'), qr/^0 /, 'which cures it');
	fails([ 'check', '--scratch-set', 'Listen-Addresses=localhost' ], 2, 'scratch.listen_addresses cannot be set', 'the server stays private');
	fails([ 'check', '--scratch-set', 'nothing=1' ], 3, '"nothing".*scratch.NAME', 'an unknown setting');
};

subtest 'pg_cron' => sub {
	plan skip_all => 'pg_cron is not installed' unless $has_cron;
	my $history = q{CREATE EXTENSION pg_cron; SELECT cron.schedule('0 3 1 1 *', 'VACUUM');};
	my @preload = ('--scratch-set', 'shared_preload_libraries=pg_cron');

	project(q{}, 'm/1_a.sql' => $history, 's.sql' => 'CREATE EXTENSION pg_cron; CREATE TABLE b ();');
	like(outcome('check'), qr/^7 .*hint: .*scratch.shared_preload_libraries = pg_cron/s, 'the error names the key');
	like(outcome('make', 'b', '--schema-file', 's.sql', @preload), qr/^0 /, 'make');
	use_database($node, 'jobs')->("$history CREATE TABLE b ()");
	$node->safe_psql('postgres', 'CREATE ROLE postgres SUPERUSER LOGIN') unless $node->safe_psql('postgres', q{SELECT to_regrole('postgres')});
	is(outcome('diff', '--check', $node->connstr('jobs'), 'm', @preload), '0  ', 'a database that has it');
};

subtest 'pg_partman' => sub {
	plan skip_all => 'pg_partman is not installed' unless -e "$shared/extension/pg_partman.control";
	my $sql = use_database($node, 'hits');
	my $interval = $sql->(q{SELECT default_version FROM pg_available_extensions WHERE name = 'pg_partman'}) =~ /^4/ ? q{'native', '10'} : q{'10'};
	my $schema = 'CREATE SCHEMA partman; CREATE EXTENSION pg_partman SCHEMA partman; CREATE TABLE hit (id int NOT NULL) PARTITION BY RANGE (id);';
	my @scratch = ('--scratch', $node->connstr('postgres'));

	project('exclude = table public.hit_* table partman.template_*',
		'm/1_a.sql' => "$schema SELECT partman.create_parent('public.hit', 'id', $interval, p_premake => 1);", 's.sql' => $schema);
	migrator('up');
	is($sql->(q{INSERT INTO hit VALUES (15); SELECT FROM partman.run_maintenance(); SELECT to_regclass('hit_p20')}), 'hit_p20', 'maintenance adds a partition');
	like(outcome('drift', @scratch), qr/^0 0 differences/, 'which is no drift');
	is(outcome('diff', $node->connstr('hits'), 's.sql', @scratch), '0  ', 'and is not dropped');
	like(outcome('check', '--schema-file', 's.sql', @scratch), qr/^0 /, 'the schema file needs no partitions');
};

subtest 'PostGIS' => sub {
	plan skip_all => 'that is for "make postgischeck"' unless $ENV{WITH_POSTGIS};
	my $sql = use_database($node, 'maps');
	my $table = 'CREATE TABLE place (at geometry(Point, 4326));';

	project("scratch_role = mapper\nscratch_setup = setup.sql\nschema_file = s.sql",
		'setup.sql' => 'CREATE EXTENSION postgis; CREATE EXTENSION postgis_topology;',
		'm/1_a.sql' => "CREATE EXTENSION IF NOT EXISTS postgis; $table", 's.sql' => "$table CREATE INDEX ON place USING gist (at);");
	like(outcome('make', 'b'), qr/^0 /, 'make');
	is(slurp_file('m/2_b.sql'), "CREATE INDEX place_at_idx ON place USING gist (at);\n", 'it writes only the index');
	$sql->(slurp_file('setup.sql') . 'CREATE ROLE mapper; GRANT CREATE ON SCHEMA public TO mapper; SET ROLE mapper;' . slurp_file('s.sql') . 'RESET ROLE; REVOKE CREATE ON SCHEMA public FROM mapper');
	is(outcome('diff', '--check', $node->connstr('maps'), 'm'), '0  ', 'a database that has it');
};

chdir '/' or die "cannot leave the project: $!";
done_testing();
