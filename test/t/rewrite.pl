# An ALTER TABLE that rewrites its table ends online as it does when it is run plainly,
# or fails as that does, or is refused before anything is copied.
use strict;
use warnings;

use Migrator qw(new_server new_database register);
use MigratorRewrite qw(online_deploy whole_dump helpers check_files);
use PostgreSQL::Test::Utils;
use Test::More;

# With no WAL for new files, a swap that mistook one for another would lose rows in a crash.
my $node = new_server('main', 'wal_level = minimal', 'max_wal_senders = 0', 'wal_skip_threshold = 0',
	'allow_in_place_tablespaces = on', 'client_min_messages = warning');
my $version = $node->safe_psql('postgres', 'SHOW server_version_num');
my $deploy = online_deploy();

$node->safe_psql('postgres', q{CREATE ROLE keeper; CREATE ROLE viewer; CREATE TABLESPACE elsewhere LOCATION ''});

# Each case has a table of its own, for which T stands.
my $rows = q{CREATE TABLE T (id int PRIMARY KEY, a int, b text);
	INSERT INTO T SELECT i, i % 7, 'row ' || i FROM generate_series(1, 1500) i; DELETE FROM T WHERE id % 10 = 0;};
my $long = q{(SELECT string_agg(md5(g || '.' || id), '') FROM generate_series(1, 300) g)};
my $child = 'CREATE TABLE T_child (parent int REFERENCES T ON DELETE CASCADE); INSERT INTO T_child VALUES (1), (2);';
my $widen = 'ALTER id TYPE bigint';

my @same = (
	[ $rows, $widen ],
	[ "$rows DELETE FROM T", $widen ],
	[   "$rows UPDATE T SET a = NULL, b = NULL WHERE id % 3 = 0",
		'ALTER a TYPE text, ALTER b TYPE text[] USING string_to_array(b, $$ $$), ADD note text, ADD doc jsonb, ADD n numeric' ],
	[ $rows, 'ALTER id TYPE text USING -id, ALTER a TYPE numeric(9, 2) USING T.a / 3.0 + length(b)' ],
	[ q{CREATE TABLE T (a int, b text); INSERT INTO T VALUES (1, 'x'), (1, 'x'), (NULL, NULL)}, 'ALTER a TYPE bigint' ],
	[ "$rows UPDATE T SET b = $long WHERE id < 40; ALTER TABLE T SET (fillfactor = 70, toast.autovacuum_enabled = off)", $widen ],
	[ "$rows UPDATE T SET b = $long WHERE id < 40", "ALTER b TYPE bytea USING convert_to(b || b, 'UTF8')" ],
	[ 'CREATE TABLE T (id int); INSERT INTO T VALUES (1)', 'ALTER id TYPE text USING repeat(md5(id::text), 90000)' ],
	[ "$rows UPDATE T SET b = $long WHERE id < 9", 'ALTER b TYPE int USING length(b)' ],
	[ "$rows ALTER TABLE T DROP a, ADD c int DEFAULT 5, ADD d text", "$widen, DROP b, ADD b int DEFAULT 6, ADD e int" ],
	[   "$rows CREATE UNIQUE INDEX ON T ((id * 2), lower(b) text_pattern_ops DESC) INCLUDE (a) WITH (fillfactor = 50) WHERE a > 1;
		CREATE INDEX ON T USING hash (id); CREATE INDEX ON T USING brin (id); CREATE INDEX ON T USING gin ((ARRAY[id]));
		CREATE INDEX T_kept ON T (a) TABLESPACE elsewhere; CLUSTER T USING T_kept; COMMENT ON INDEX T_pkey IS 'key';
		CREATE STATISTICS T_stats ON id, a FROM T; ALTER TABLE T REPLICA IDENTITY USING INDEX T_pkey", $widen ],
	[   "$rows ALTER TABLE T ADD UNIQUE (b) DEFERRABLE INITIALLY DEFERRED, ADD EXCLUDE USING gist (int8range(id, id + 1) WITH &&),
		ADD CHECK (id > 0), ADD CHECK (id < 5) NOT VALID", $widen ],
	[ $rows, "$widen, ADD UNIQUE (b), ADD CHECK (a < id + 7), ALTER a SET NOT NULL, ALTER b SET DEFAULT 'x'" ],
	[   "$rows $child COMMENT ON CONSTRAINT T_child_parent_fkey ON T_child IS 'why';
		ALTER TABLE T ADD up int REFERENCES T DEFERRABLE; UPDATE T SET up = 1;
		CREATE TABLE T_loose (parent int); INSERT INTO T_loose VALUES (-1); ALTER TABLE T_loose ADD FOREIGN KEY (parent) REFERENCES T NOT VALID",
		'ALTER id TYPE bigint USING id::bigint, ALTER up TYPE bigint' ],
	[ "$rows ALTER TABLE T ALTER id ADD GENERATED ALWAYS AS IDENTITY (START 2000), ADD twice int GENERATED ALWAYS AS (a * 2) STORED", $widen ],
	[ "$rows CREATE SEQUENCE T_numbers", q{ADD n bigint NOT NULL DEFAULT nextval('T_numbers')} ],
	[ $rows, 'ADD n serial UNIQUE, ADD m smallint GENERATED ALWAYS AS IDENTITY (START 3 INCREMENT -2 MINVALUE -9 MAXVALUE 9 CYCLE)' ],
	[ "$rows DELETE FROM T", 'ADD n bigserial' ],
	[ $rows, 'ADD n serial, ADD g int GENERATED ALWAYS AS (length(b) + n) STORED NOT NULL' ],
	[ "$rows CREATE DOMAIN T_positive int DEFAULT 4 CHECK (VALUE > 0)", 'ADD d T_positive, ADD e T_positive DEFAULT NULL' ],
	[ "$rows ALTER TABLE T SET UNLOGGED, SET TABLESPACE elsewhere", $widen ],
	[   "$rows ALTER TABLE T OWNER TO keeper, ENABLE ROW LEVEL SECURITY, FORCE ROW LEVEL SECURITY; CREATE POLICY p ON T USING (a = 1);
		GRANT SELECT (id) ON T TO viewer; CREATE RULE r AS ON INSERT TO T DO INSTEAD NOTHING; CREATE VIEW T_view AS SELECT b FROM T;
		CREATE TRIGGER g BEFORE UPDATE ON T FOR EACH ROW EXECUTE FUNCTION suppress_redundant_updates_trigger()",
		$widen, 'SET ROLE keeper;' ],
	[ q{CREATE TABLE "T ""odd""; --" ("a b" int UNIQUE); INSERT INTO "T ""odd""; --" VALUES (1)}, 'ALTER "a b" TYPE bigint', q{}, '"T ""odd""; --"' ],
	$version < 170000 ? () : [ "$rows ALTER TABLE T ADD g int GENERATED ALWAYS AS (a * 2) STORED", 'ALTER g SET EXPRESSION AS (a * 3)' ],
	$version < 180000 ? () : [ "$rows ALTER TABLE T ADD v int GENERATED ALWAYS AS (a * 2)", "$widen USING id * 100 + v, ALTER v TYPE bigint" ],
	$version < 180000 ? () : [ "$rows ALTER TABLE T ADD v int GENERATED ALWAYS AS (a * 2), ADD c int, ADD NOT NULL c NOT VALID",
		"$widen, ADD w int GENERATED ALWAYS AS (a + 1)" ]);

# Whole scripts, in which the rewrite commits together with other statements
my $views = 'CREATE VIEW T_view AS SELECT id, b FROM T; CREATE VIEW T_outer AS TABLE T_view; GRANT SELECT ON T_view TO viewer';
my @among_others = (
	[ "$rows $views", "DROP VIEW T_outer; DROP VIEW T_view; ALTER TABLE T $widen; $views" ],
	[ "$rows $views", "DROP VIEW T_view CASCADE -- and the outer one\n; ALTER TABLE T $widen; $views; CREATE INDEX ON T (a); CREATE INDEX ON T (id)" ],
	[   "$rows $child CREATE VIEW T_both AS SELECT id, parent FROM T, T_child",
		"DROP VIEW T_both; ALTER TABLE T ALTER id TYPE numeric; ALTER TABLE T_child ALTER parent TYPE bigint;
		CREATE VIEW T_both AS SELECT id, parent FROM T, T_child" ],
	[   "$rows ALTER TABLE T ALTER b SET DEFAULT 'none'; CREATE POLICY p ON T USING (b > '')",
		"BEGIN; DROP POLICY p ON T; ALTER TABLE T ALTER b DROP DEFAULT; ALTER TABLE T ALTER b TYPE int USING length(b);
		ALTER TABLE T ALTER b SET DEFAULT 0; CREATE POLICY p ON T USING (b > 0); COMMIT" ],
	[   "$rows CREATE TABLE T_log (n int)",
		"BEGIN; INSERT INTO T_log VALUES (1); ALTER TABLE T $widen; INSERT INTO T VALUES (5000000000); ALTER TABLE T RENAME TO T_wide; COMMIT" ],
	[   "$rows $child",
		"ALTER TABLE T_child DROP CONSTRAINT T_child_parent_fkey; ALTER TABLE T_child ALTER parent TYPE bigint; ALTER TABLE T $widen;
		ALTER TABLE T_child ADD CONSTRAINT T_child_parent_fkey FOREIGN KEY (parent) REFERENCES T" ],
	[   "$rows CREATE TABLE T_child (parent int REFERENCES T DEFERRABLE); INSERT INTO T_child VALUES (1)",
		"SET CONSTRAINTS T_child_parent_fkey IMMEDIATE; ALTER TABLE T_child DROP CONSTRAINT T_child_parent_fkey;
		ALTER TABLE T_child ALTER parent TYPE bigint USING parent::bigint; ALTER TABLE T_child ADD FOREIGN KEY (parent) REFERENCES T" ],
	[ $rows, "BEGIN; ALTER TABLE T $widen; DROP TABLE T; COMMIT" ]);

my @failing = (
	[ '22003', "$rows INSERT INTO T VALUES (99999)", 'ALTER id TYPE smallint' ],
	[ '22P02', $rows, 'ALTER b TYPE int USING b::int' ],
	[ '23502', $rows, 'ALTER id TYPE bigint USING nullif(id, 1499)' ],
	[ '23505', $rows, 'ALTER id TYPE bigint USING id / 2' ],
	[ '23514', "$rows ALTER TABLE T ADD CHECK (a >= 0)", 'ALTER a TYPE bigint USING -a' ],
	[ '23P01', "$rows ALTER TABLE T DROP CONSTRAINT T_pkey, ADD EXCLUDE (id WITH =)", 'ALTER id TYPE bigint USING id / 2' ],
	[ '23502', "$rows CREATE DOMAIN T_given int NOT NULL", 'ADD d T_given' ],
	[ '2200H', $rows, 'ADD n int GENERATED ALWAYS AS IDENTITY (MAXVALUE 100)' ],
	[ '0A000', "$rows CREATE VIEW T_view AS SELECT id FROM T", $widen ],
	[ '0A000', "$rows CREATE TABLE T_holder (r T)", $widen ],
	[ '42804', $rows, 'ALTER b TYPE int' ],
	[ '42501', $rows, $widen, 'SET ROLE keeper;' ]);

my @refused = (
	[ 'is partitioned', 'CREATE TABLE T (id int, a int) PARTITION BY LIST (a); CREATE TABLE T_all PARTITION OF T DEFAULT; INSERT INTO T VALUES (1, 1)', $widen ],
	[ 'inheritance', "$rows CREATE TABLE T_heir () INHERITS (T)", $widen ],
	[ 'values may change', "$rows $child", 'ALTER id TYPE bigint USING id + 1' ],
	[ 'values may change', q{CREATE TABLE T (id text PRIMARY KEY, up text REFERENCES T); INSERT INTO T VALUES ('a  ', 'a  ')}, 'ALTER id TYPE varchar(1)' ],
	[ 'partitioned table at its other end', "$rows CREATE TABLE T_many (parent int REFERENCES T) PARTITION BY LIST (parent)", $widen ],
	[   'row security hides', "$rows $child ALTER TABLE T OWNER TO keeper, ENABLE ROW LEVEL SECURITY, FORCE ROW LEVEL SECURITY;
		ALTER TABLE T_child OWNER TO keeper", $widen, 'SET ROLE keeper;' ],
	[ 'adds a foreign key', $rows, "$widen, ADD FOREIGN KEY (a) REFERENCES T" ],
	[ 'how that is filled', $rows, 'ADD r float DEFAULT random(), ALTER r SET DEFAULT 0' ],
	[ 'does more than', $rows, "$widen, SET UNLOGGED" ],
	[ 'whole row', "$rows ALTER TABLE T ADD CHECK (T IS NOT NULL OR id > 0)", $widen ],
	$version < 180000 ? () : [ 'Virtual column', "$rows ALTER TABLE T ADD v int GENERATED ALWAYS AS (a * 2) NOT NULL", $widen ]);

my $count = 0;

sub name_table
{
	my (@scripts) = @_;
	my $name = 't' . ++$count;

	return map { s/\bT(?=\b|_)/$name/gr . ";\n" } @scripts;
}

# Returns the SQL that sets a case up, and its migration.
sub instantiate
{
	my ($setup, $commands, $before, $table) = @_;

	return name_table($setup, ($before // q{}) . 'ALTER TABLE ' . ($table // 'T') . " $commands");
}

sub prepare
{
	my ($database, @cases) = @_;

	new_database($node, $database);
	return $node->safe_psql($database, join q{}, 'CREATE EXTENSION amcheck; GRANT CREATE ON SCHEMA public TO keeper;', map { $_->[0] } @cases);
}

subtest 'the same result' => sub {
	my @cases = ((map { [ instantiate(@$_) ] } @same), map { [ name_table(@$_) ] } @among_others);
	my $serial = 0;

	prepare($_, @cases) for qw(plain online);
	$node->safe_psql('plain', join "RESET ROLE;\n", map { $_->[1] } @cases);
	$node->safe_psql('online', join q{}, map { register('app', ++$serial, $_->[1]) } @cases);
	my (undef, undef, $log) = $node->psql('online', "SET client_min_messages = debug1; SET migrator.lint = off; $deploy");
	is(join("\n", $log =~ /(?:ERROR|WARNING).*/gs), q{}, 'all apply');
	is(scalar(() = $log =~ /running part: -- copy the table/g), scalar @cases, 'each by way of a copy');

	is(whole_dump($node, 'online'), whole_dump($node, 'plain'), 'with the same schema, rows and sequences');
	is(helpers($node, 'online'), q{}, 'and no helper');

	my $toast = q{SELECT c.relname, t.relname = 'pg_toast_' || c.oid, t.relowner, t.reloptions,
			(SELECT array_agg(refobjid = c.oid) FROM pg_depend WHERE objid = t.oid)
		FROM pg_class c JOIN pg_class t ON t.oid = c.reltoastrelid WHERE c.relnamespace = 'public'::regnamespace ORDER BY 1};
	is($node->safe_psql('online', $toast), $node->safe_psql('plain', $toast), 'the TOAST tables belong where they would');

	$node->stop('immediate');
	$node->start;
	is(whole_dump($node, 'online'), whole_dump($node, 'plain'), 'also after a crash');
	is(check_files($node, 'online'), q{}, 'amcheck finds nothing');
	is($node->psql('online', 'VACUUM (FREEZE, DISABLE_PAGE_SKIPPING)'), 0, 'nor does VACUUM');
};

subtest 'the same error, or a refusal' => sub {
	my @cases = (
		(map { [ instantiate(@$_[ 1 .. $#$_ ]), $_->[0] ] } @failing),
		[ name_table("$rows $views", "BEGIN; DROP VIEW T_view CASCADE; ALTER TABLE T $widen; CREATE VIEW T_view AS SELECT typo FROM T; COMMIT"), '42703' ],
		(map { [ instantiate(@$_[ 1 .. $#$_ ]), undef, $_->[0] ] } @refused));
	my $files = q{SELECT array_agg(relfilenode ORDER BY oid) FROM pg_class WHERE relnamespace = 'public'::regnamespace};

	prepare('online', @cases);
	my $before = whole_dump($node, 'online') . $node->safe_psql('online', $files);
	for my $case (@cases)
	{
		my (undef, $sql, $sqlstate, $reason) = @$case;
		my (undef, undef, $error) = $node->psql('online',
			"\\set VERBOSITY verbose\n" . register('app', 1, $sql) . "$deploy SELECT migrator.abandon('app', 1) FROM migrator.partial WHERE statements_done > 0;"
			  . q{SELECT migrator.unregister('app', 1)}, on_error_stop => 0);

		if (defined $reason)
		{
			like($error, qr/ERROR:  MG017: .*\Q$reason\E.*HINT/s, "refused: $reason");
			next;
		}
		my (undef, undef, $plain) = $node->psql('online', "\\set VERBOSITY verbose\n$sql");
		my ($message) = $plain =~ /(ERROR:  $sqlstate: .*)/ or fail("plainly, $sql gives $plain");
		$message = "ERROR:  $sqlstate" if $sqlstate eq '2200H';
		like($error, qr/\Q$message\E/, $message);
	}
	is(whole_dump($node, 'online') . $node->safe_psql('online', $files), $before, 'no table is touched');
	is(helpers($node, 'online') . $node->safe_psql('online', 'TABLE migrator.partial'), q{}, 'and nothing is left');
};

done_testing();
