# Leaving objects out of a comparison: by pattern, other tools' histories, and a platform's.
use strict;
use warnings;

use Migrator qw(new_server);
use MigratorCommand qw(use_database folder migrator fails);
use PostgreSQL::Test::Utils;
use Test::More;

my $node = new_server('main');
my @scratch = ('--scratch', $node->connstr('postgres'));
my $sql = use_database($node, 'pairs');

$sql->('CREATE EXTENSION migrator; CREATE ROLE alice; CREATE ROLE "Bob B"; CREATE ROLE anon; CREATE ROLE plain LOGIN');

# The diff from what one script makes to what another makes of that, or the error
sub diff_after
{
	my ($before, $change, $patterns) = @_;
	my $snapshot = "migrator.with_exclusions(migrator.snapshot(), ARRAY[\$\$$patterns\$\$])";
	my (undef, $out, $err) = $node->psql(
		'pairs', "SET client_min_messages = error; BEGIN; $before; SELECT $snapshot AS old \\gset
		$change; SELECT statement FROM migrator.diff(:'old', $snapshot); ROLLBACK");

	return $err || $out;
}

sub file
{
	my ($text) = @_;

	return folder('file.sql' => $text) . '/file.sql';
}

sub outcome
{
	my (@arguments) = @_;

	return join ' ', @{ migrator(@arguments) }{qw(code out err)};
}

my $events = 'CREATE TABLE events (id int, n int) PARTITION BY LIST (id); CREATE INDEX ON events (n);
	CREATE TABLE events_p1 PARTITION OF events FOR VALUES IN (1)';
my $trigger = q{CREATE FUNCTION f() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RETURN new; END'};

subtest 'patterns' => sub {
	my $tables = 'CREATE SCHEMA s; CREATE TABLE a1 (); CREATE TABLE a22 (); CREATE TABLE s.a1 (); CREATE TABLE "A.b" ()';
	my %stays = (
		'a?' => '"A.b" a22',
		'TABLE Public.A*' => '"A.b" s.a1',
		'table "A.b", s.*' => 'a1 a22',
		'schema s table a(1|22)' => '"A.b"',
		'view a*' => '"A.b" a1 a22 s.a1');

	for my $pattern (sort keys %stays)
	{
		is(join(' ', sort(diff_after('SELECT WHERE false', $tables, $pattern) =~ /CREATE TABLE (?:public\.)?(\S+)/g)), $stays{$pattern}, $pattern);
	}
	like(diff_after(q{}, q{}, $_), qr/ERROR:  invalid (pattern to exclude|regular expression)/, "$_ is refused") for 'table', 'a..b', '"a', 'a.b.c.d', 'a(';
};

subtest 'what goes with an excluded object' => sub {
	for (
		[ 'partitions, either way', $events, 'DROP TABLE events_p1; CREATE TABLE events_p2 PARTITION OF events FOR VALUES IN (2)', 'table events_p*', q{} ],
		[ 'a partition follows its table', $events, 'ALTER TABLE events ADD m int, DROP n', 'table events_p*',
			"DROP INDEX events_n_idx;\nALTER TABLE events DROP COLUMN n;\nALTER TABLE events ADD COLUMN m integer;" ],
		[ 'the partitions of a table', $events, 'DROP TABLE events', 'table events', q{} ],
		[ 'sequences, statistics and triggers', $trigger, 'CREATE TABLE t (a serial, b int GENERATED ALWAYS AS IDENTITY);
			CREATE STATISTICS st ON a, b FROM t; CREATE TRIGGER g BEFORE INSERT ON t FOR EACH ROW EXECUTE FUNCTION f()', 't', q{} ],
		[ 'not a view', 'CREATE TABLE t (a int); CREATE VIEW v AS TABLE t', 'DROP TABLE t CASCADE', 't', 'DROP VIEW v;' ],
		[ 'an index and a column', 'CREATE TABLE t (a int, b int); CREATE INDEX i ON t (a)', 'DROP INDEX i; ALTER TABLE t DROP b, ADD c int',
			'index i column public.t.b', 'ALTER TABLE t ADD COLUMN c integer;' ],
		[ "not a trigger that calls the user's function", "$trigger; CREATE SCHEMA auth; CREATE TABLE auth.u (); CREATE POLICY p ON auth.u;
			CREATE TRIGGER g BEFORE INSERT ON auth.u FOR EACH ROW EXECUTE FUNCTION f()", 'DROP SCHEMA auth CASCADE', 'schema auth', 'DROP TRIGGER g ON auth.u;' ],
		[ 'a history', 'CREATE SCHEMA drizzle; CREATE TABLE drizzle.__drizzle_migrations (id serial, hash text, created_at bigint);
			CREATE TABLE schema_migrations (version text PRIMARY KEY)', 'DROP SCHEMA drizzle CASCADE; DROP TABLE schema_migrations', q{}, q{} ],
		[ 'not its look-alike', 'CREATE TABLE schema_version (version int, note text)', 'DROP TABLE schema_version', q{}, 'DROP TABLE schema_version;' ],
		[ 'privileges', 'CREATE TABLE t (a int); GRANT SELECT ON t TO anon', 'GRANT UPDATE (a) ON t TO anon; ALTER TABLE t OWNER TO alice;
			ALTER DEFAULT PRIVILEGES GRANT ALL ON TABLES TO anon', 'privileges', 'ALTER TABLE t OWNER TO alice;' ],
		[ 'owners', 'CREATE TABLE t (a int); ALTER TABLE t OWNER TO alice; GRANT UPDATE (a) ON t TO anon',
			'ALTER TABLE t OWNER TO "Bob B"; GRANT SELECT ON t TO anon', 'owners', 'GRANT SELECT ON TABLE t TO anon;' ])
	{
		my ($name, $before, $change, $patterns, $expected) = @$_;

		is(diff_after($before, $change, $patterns), $expected, $name);
	}
	like(
		diff_after('CREATE VIEW v AS SELECT 1 a; ALTER VIEW v OWNER TO alice; GRANT SELECT ON v TO anon', 'DROP VIEW v; CREATE VIEW v AS SELECT 1 b', 'owners privileges'),
		qr/CREATE VIEW.*OWNER TO alice;\nGRANT SELECT ON TABLE v TO anon;$/s, 'what is replaced keeps its owner and privileges');
};

subtest 'no harm by way of another object' => sub {
	my $heir = 'CREATE TABLE t (id int, n int); CREATE TABLE x () INHERITS (t)';

	for (
		[ $events, 'DROP TABLE events', 'events_p1' ],
		[ $heir, 'ALTER TABLE t DROP n', 'x' ],
		[ $heir, 'ALTER TABLE t ADD m int, ADD k int', 'x' ],
		[ $heir, 'ALTER TABLE t ALTER n SET NOT NULL', 'x' ],
		[ 'CREATE TABLE t (a int); CREATE VIEW x AS TABLE t', 'DROP VIEW x; ALTER TABLE t ALTER a TYPE bigint', 'x' ],
		[ 'CREATE TABLE t (a int); CREATE INDEX x ON t (a)', 'ALTER TABLE t DROP a', 'x' ],
		[ q{CREATE TYPE e AS ENUM ('a', 'b'); CREATE TABLE x (a e)}, q{DROP TYPE e CASCADE; CREATE TYPE e AS ENUM ('a')}, 'x' ],
		[ 'CREATE TYPE c AS (a int, b int); CREATE TABLE x (a c)', 'ALTER TYPE c DROP ATTRIBUTE b', 'x' ],
		[ 'CREATE SCHEMA s; CREATE TABLE s.x ()', 'DROP SCHEMA s CASCADE', 'x' ])
	{
		like(diff_after(@$_), qr/would drop or alter 1 excluded object.*\.$_->[2]: it is excluded/s, $_->[1]);
	}
	is(diff_after($events, q{COMMENT ON COLUMN events.n IS 'x'}, 'events_p1'), q{COMMENT ON COLUMN events.n IS 'x';}, 'what stays with the parent is written');
};

subtest 'drift' => sub {
	my $live = use_database($node, 'live');
	my $folder = folder('1_a.sql' => "$events;");

	migrator('up', $folder);
	$live->('CREATE TABLE events_p2 PARTITION OF events FOR VALUES IN (2); GRANT SELECT ON events TO anon;
		CREATE TABLE gorp_migrations (id text PRIMARY KEY, applied_at timestamptz DEFAULT now(), n int GENERATED ALWAYS AS IDENTITY)');
	like(outcome('drift', $folder, @scratch, '--exclude', 'table events_p*'), qr/^7 added grant table public.events\n.*\n1 difference/, 'with a folder');
	migrator('drift', '--watch', 'log');
	$live->('CREATE TABLE events_p3 PARTITION OF events FOR VALUES IN (3); GRANT INSERT ON events TO anon');
	like(outcome('drift', '--exclude', 'table events_p*'), qr/^7 changed grant table public.events.*\n1 difference/s, 'with the watch');
	is(migrator('drift', '--exclude', 'table events_p*', '--exclude', 'privileges')->{code}, 0, 'and without privileges');
};

subtest 'a platform' => sub {
	my $managed = use_database($node, 'managed');
	my $setup = 'CREATE EXTENSION pg_trgm; CREATE SCHEMA auth; CREATE TABLE auth.users (id int PRIMARY KEY);
		ALTER DEFAULT PRIVILEGES IN SCHEMA public GRANT ALL ON TABLES TO anon;';
	my $history = "CREATE TABLE notes (who int REFERENCES auth.users); REVOKE ALL ON notes FROM anon; CREATE TABLE auth.mine (); $trigger;
		CREATE TRIGGER g BEFORE INSERT ON auth.users FOR EACH ROW EXECUTE FUNCTION f(); CREATE POLICY p ON auth.users USING (id > 0);";
	my $folder = folder('1_a.sql' => $history);
	my $schema = file(q{});
	my @flags = (@scratch, '--scratch-setup', file($setup));
	my $uri = $node->connstr('managed');

	is(outcome('dump', $folder, @flags, '--schema-file', $schema), '0  ', 'dump');
	unlike(slurp_file($schema), qr/pg_trgm|CREATE SCHEMA|CREATE TABLE auth.users|DEFAULT PRIV/, "it has nothing of the platform's");
	like(slurp_file($schema), $_, "it has $_") for qr/TRIGGER g/, qr/POLICY p/, qr/auth.mine/, qr/REVOKE ALL ON TABLE notes FROM anon/;
	like(outcome('check', $folder, @flags, '--schema-file', $schema), qr/^0 /, 'it reads back');

	$managed->("$setup $history ALTER TABLE auth.users ADD mail text UNIQUE");
	is(outcome('diff', '--check', $uri, $folder, @flags), '0  ', 'a database without the extension is read as it is');
	$managed->('GRANT SELECT ON notes TO anon; DROP POLICY p ON auth.users');
	like(outcome('drift', $folder, @flags), qr/^7 added grant table public.notes.*removed policy p on auth.users.*\n2 differences/s, 'drift sees what is ours');

	append_to_file($schema, 'CREATE TABLE secret (); REVOKE ALL ON secret FROM anon; CREATE POLICY q ON auth.users;
		ALTER TABLE auth.users ADD nick text; CREATE INDEX nicks ON auth.users (nick);');
	like(outcome('make', 'b', $folder, @flags, '--schema-file', $schema), qr/^0 /, 'make');
	$managed->(slurp_file("$folder/2_b.sql"));
	is($managed->(q{SELECT has_table_privilege('anon', 'secret', 'SELECT'), polname FROM pg_policy}), 'f|q', 'it reckons with the default privileges');
	is($managed->(q{SELECT to_regclass('auth.nicks')}), 'auth.nicks', "what the file adds to a platform's table is written");

	$managed->('GRANT SELECT ON notes, secret TO plain');
	like(outcome('dump', "$uri user=plain", @scratch, '--only-schema', 'public'), qr/^0 .*REFERENCES auth.users/s, 'a schema that the role may not read');
	like(outcome('dump', "$uri user=plain", @scratch, '--exclude', 'schema auth'), qr/^0 .*TRIGGER g/s, 'or that is excluded');
	fails([ 'dump', "$uri user=plain", @flags ], 1, 'could not read table auth.mine', 'a table that is compared must be read');
};

done_testing();
