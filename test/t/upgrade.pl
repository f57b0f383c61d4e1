# A database of version 0.1.0, once updated, is the same as a fresh one with the same history.
use strict;
use warnings;

use Migrator qw(new_server new_database);
use PostgreSQL::Test::Utils;
use Test::More;

my $node = new_server('main', 'client_min_messages = warning');
my ($current) = slurp_file('migrator.control') =~ /default_version = '(.*)'/;

$node->safe_psql('postgres', 'CREATE ROLE keeper SUPERUSER LOGIN; CREATE ROLE reader LOGIN; CREATE DATABASE updated');
local $ENV{PGUSER} = 'keeper';

# The old rows come from a dump. release.pl has the old library write them.
$node->safe_psql('updated', q{CREATE EXTENSION migrator VERSION '0.1.0';} . slurp_file('test/upgrade/0.1.0.sql'));
$node->safe_psql('updated', 'ALTER EXTENSION migrator UPDATE');
$node->psql(new_database($node, 'fresh'), slurp_file('test/upgrade/history.sql'), on_error_stop => 0);

sub is_same
{
	my ($query, $name) = @_;
	my $expected = $node->safe_psql('fresh', $query);

	isnt($expected, q{}, "there are $name");
	return is($node->safe_psql('updated', $query), $expected, "the $name are the same");
}

is_same(q{SELECT pg_get_functiondef(oid), proacl, obj_description(oid) FROM pg_proc WHERE pronamespace = 'migrator'::regnamespace ORDER BY 1}, 'functions');
is_same(q{
	SELECT relname, relkind, relacl, obj_description(c.oid), pg_get_viewdef(c.oid), pg_get_indexdef(c.oid), c.oid = ANY (extconfig),
		ARRAY(SELECT (attname, atttypid, attnotnull, attcollation, attcompression) FROM pg_attribute WHERE attrelid = c.oid ORDER BY attnum),
		ARRAY(SELECT pg_get_triggerdef(oid) FROM pg_trigger WHERE tgrelid = c.oid)
	FROM pg_class c JOIN pg_extension ON extnamespace = relnamespace WHERE extname = 'migrator' ORDER BY 1}, 'tables and views');
is_same('SELECT namespace, serial, name, state, sort_key, depends_on, tags, statements_done, file FROM migrator.status', 'migrations');
is_same('SELECT application_order, namespace, serial, applied_by, checksum, outcome, run_id, up, down FROM migrator.applied', 'applied ones');
is_same('SELECT run_id, position, action, namespace, serial, schema, sqlstate FROM migrator.log', 'log rows');
is_same('TABLE migrator.tenants', 'tenants');
is_same(q{SELECT kind, identity, change, changed_by FROM migrator.drift() WHERE identity ~ 'stray'}, 'outside changes');
is( $node->safe_psql('updated', q{
		DELETE FROM users;
		CALL migrator.deploy() \gset
		SELECT migrator.set_forward_only(false) \gset
		SELECT migrator.rollback_all(), migrator.rollback_tenant('shop', 'acme'), to_regclass('users')}),
	'7|1|', 'the partial migration resumes, and every stored undo works');

# Default privileges reach neither the schema that CREATE EXTENSION makes nor what an update adds.
for my $first ('0.1.0', $current)
{
	my $defaults = join '', map { "ALTER DEFAULT PRIVILEGES GRANT ALL ON $_ TO reader;" } qw(SCHEMAS TABLES ROUTINES TYPES);
	my $create = "CREATE EXTENSION migrator VERSION '$first';";

	$node->safe_psql('postgres', 'DROP DATABASE IF EXISTS generous; CREATE DATABASE generous');
	is( $node->safe_psql('generous', ($first eq $current ? "$defaults $create" : "$create $defaults ALTER EXTENSION migrator UPDATE;") . q{
			SELECT has_schema_privilege('reader', 'migrator', 'USAGE, CREATE'), has_type_privilege('reader', 'migrator.secret', 'USAGE'),
				(SELECT bool_or(has_table_privilege('reader', oid, 'SELECT')) FROM pg_class WHERE relnamespace = 'migrator'::regnamespace AND relkind IN ('r', 'v')),
				(SELECT bool_or(has_function_privilege('reader', oid, 'EXECUTE')) FROM pg_proc WHERE pronamespace = 'migrator'::regnamespace)}),
		'f|f|f|f', "from $first, default privileges give nobody a right");
}

$node->safe_psql('postgres', 'DROP DATABASE IF EXISTS generous; CREATE DATABASE generous');
is( $node->safe_psql('generous', q{
		CREATE EXTENSION migrator VERSION '0.1.0';
		GRANT USAGE ON SCHEMA migrator TO reader; GRANT SELECT ON migrator.progress TO reader;
		GRANT EXECUTE ON FUNCTION migrator.read_progress TO reader;
		ALTER EXTENSION migrator UPDATE; SET ROLE reader; SELECT count(rows_done) FROM migrator.progress}),
	0, 'a role that was granted "progress" by hand can still read it');

# An update script as docs/development.md describes one
SKIP:
{
	my $script = $node->safe_psql('fresh', q{SELECT setting FROM pg_config WHERE name = 'SHAREDIR'}) . "/extension/migrator--$current--next.sql";

	skip 'the extension folder is not writable', 2 unless -w ($script =~ s{/[^/]*$}{}r);
	append_to_file($script, 'CREATE VIEW migrator.added AS SELECT 1; SELECT migrator.apply_stored_access();');
	$node->safe_psql('fresh', q{ALTER EXTENSION migrator UPDATE TO 'next'});
	unlink $script;
	is($node->safe_psql('fresh', 'TABLE migrator.added', extra_params => [qw(-U reader)]), 1, 'stored grants reach the objects of an update');
	like((run_command([ 'pg_dump', '-s', $node->connstr('fresh') ]))[0], qr/\A(?=.*GRANT SELECT ON TABLE migrator.added TO reader;)(?=.*migrator.status TO reader)/s, 'and are still dumped');
}

done_testing();
