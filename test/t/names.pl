# Quotes and line breaks in every kind of name stay text, through SQL, the graph
# and the command, whatever the search path holds.
use strict;
use warnings;

use IPC::Run;
use JSON::PP qw(decode_json);
use Migrator qw(new_server new_database literal);
use MigratorCommand qw(folder);
use Test::More;

my $node = new_server('main');
my $db = new_database($node, 'app');
my $odd = qq{a'b"c\\d\ne; DROP TABLE canary; -- %s\$1 {x,y}};
my $role = qq{role $odd};
my $quoted_role = q{"} . ($role =~ s/"/""/gr) . q{"};

$node->safe_psql($db, "CREATE TABLE canary (); CREATE ROLE $quoted_role LOGIN; ALTER TABLE canary OWNER TO $quoted_role;"
	  . "GRANT CREATE ON DATABASE $db TO $quoted_role; GRANT CREATE ON SCHEMA public TO $quoted_role;"
	  . 'SELECT migrator.grant_access(' . literal($role) . q{, 'migrate')});

# Whoever owns a database can set its search path, and so put traps before pg_catalog.
$node->safe_psql($db, q{
	CREATE SCHEMA traps;
	GRANT USAGE ON SCHEMA traps TO PUBLIC;
	CREATE DOMAIN traps.text AS int CHECK (false);
	CREATE DOMAIN traps.bytea AS int CHECK (false);
	SELECT format('CREATE FUNCTION traps.%I(%s) RETURNS boolean LANGUAGE plpgsql AS $$BEGIN RAISE ''trapped''; END$$',
			'trap' || oid, concat_ws(', ', oprleft::regtype, oprright::regtype)),
		format('CREATE OPERATOR traps.%s (function = traps.%I, leftarg = %s, rightarg = %s)', oprname, 'trap' || oid, oprleft::regtype, oprright::regtype)
	FROM pg_operator WHERE oprname IN ('=', '<>', '>', '||', '+', '-', '*')
		AND ARRAY[oprleft, oprright]::regtype[] <@ '{text, name, bool, bytea, int4, int8, numeric}' \gexec
	CREATE FUNCTION traps.unnest(text[]) RETURNS int LANGUAGE plpgsql AS $$BEGIN RAISE 'trapped'; END$$;
} . "ALTER ROLE $quoted_role SET search_path = public, traps, pg_catalog");

# The command's JSON, run as that role
sub command
{
	my (@arguments) = @_;
	local @ENV{qw(PGHOST PGPORT PGDATABASE PGUSER)} = ($node->host, $node->port, $db, $role);
	my ($out, $err);

	ok(IPC::Run::run([ 'migrator', '--json', @arguments ], '>', \$out, '2>', \$err), "$arguments[0] succeeds") or diag $err;
	return decode_json($out);
}

my $tag = JSON::PP->new->encode([$odd]);
my $files = folder("1_$odd.sql" =~ s/\\//r => "-- tags: $tag\n-- upgrade\nCREATE TABLE t AS SELECT \$q\$\${v}\$q\$ AS v;\n-- rollback\nDROP TABLE t;\n");
my $name = $odd =~ s/\\//r;
my @folder = ('--set', "v=$odd", "$odd=$files");

is(command('plan', @folder)->{plan}[0]{name}, $name, 'a name is planned as it is');
is(command('rehearse', @folder)->{statements}[0]{name}, $name, 'rehearsed');
command($_, @folder) for qw(lint test-down);
is_deeply([ @{ command('up', '--to', "$odd:1", @folder)->{steps}[0] }{qw(namespace name)} ], [ $odd, $name ], 'and applied');
is($node->safe_psql($db, 'SELECT v, applied_by FROM t, migrator.applied'), "$odd|$role", 'as are a placeholder and the role');
is(command('status', @folder)->{migrations}[0]{namespace}, $odd, 'status has the namespace');
is($node->safe_psql($db, 'SELECT tags[1] FROM migrator.status'), $odd, 'and the view has the tag');

for my $format ([], ['--dot'])
{
	unlike(command('graph', @{$format})->{graph}, qr/^e; DROP|b"c/m, 'no quote or line break escapes a label');
}
is(command('down', '--yes')->{steps}[0]{name}, $name, 'it is undone by its name');

my $template = folder('1_t.sql' => "CREATE TABLE orders ();\n");
is(command('up', '--tenants', '--jobs', 2, '--schema', $odd, "template $odd=$template")->{failed}, 0, 'a tenant is migrated');
is($node->safe_psql($db, q{SELECT schemaname FROM pg_tables WHERE tablename = 'orders'}), $odd, 'in the schema of its name');
is(command('status')->{tenants}[0]{tenants}, 1, 'and counted');
like(command('new', 'next', $template)->{files}[0], qr/2_next/, 'a new file follows the others');

# With no grant on the functions that it asks, as after an older dump, the command sends their bodies.
for my $way ('functions', 'bodies')
{
	my ($low, $high, $apart) = map { "$_ $way" } qw(low high apart);
	my $undoable = "-- upgrade\nSELECT 1;\n-- rollback\nSELECT 1;\n";
	my @lows = map { "$low=" . folder("1_$_.sql" => $undoable) } qw(a b);
	my @others = ("$apart=" . folder('1_a.sql' => $undoable));

	$node->safe_psql($db, q{SELECT format('REVOKE ALL ON FUNCTION %s FROM %I', oid::regprocedure, } . literal($role) . q{)
		FROM pg_proc WHERE pronamespace = 'migrator'::regnamespace AND prosqlbody IS NOT NULL \gexec}) if $way eq 'bodies';
	command('up', $lows[0], @others);
	$node->safe_psql($db, qq{SET ROLE $quoted_role; SELECT migrator.register('$high', n, 'h', '', '', '{"$low"}') FROM generate_series(1, 2) n;
		SELECT migrator.migrate_to('$high', 1)});
	is(join(', ', map { "$_->{action} $_->{namespace}:$_->{serial}" } @{ command('checkout', '--yes', $lows[1])->{steps} }),
		"undo $high:1, undo $low:1, apply $low:1, apply $high:1", "by the $way, a checkout puts back just what it took from another namespace");
	command('status');
}
is($node->safe_psql($db, q{SELECT to_regclass('canary')}), 'canary', 'none of it ran as SQL');

done_testing();
