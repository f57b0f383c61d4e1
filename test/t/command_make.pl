# The commands that compare schemas and write migrations: make, make-undo, diff, dump and drift.
use strict;
use warnings;

use File::Find qw(find);
use JSON::PP qw(decode_json);
use Migrator qw(new_server);
use MigratorCommand qw(use_database folder write_files native migrator as_json fails on_terminal);
use MigratorDiff qw(statements_of differences);
use PostgreSQL::Test::Utils;
use Test::More;

my $node = new_server('main');
my @scratch = ('--scratch', $node->connstr('postgres'));
my $users = "CREATE TABLE users (id serial PRIMARY KEY, mail text);\n";
my $function = "CREATE FUNCTION f() RETURNS int LANGUAGE plpgsql AS 'BEGIN RETURN 1; END';\n";

sub file
{
	my ($sql) = @_;

	return folder('schema.sql' => $sql) . '/schema.sql';
}

sub listing
{
	my ($folder) = @_;
	my @paths;

	find({ no_chdir => 1, wanted => sub { push @paths, substr $_, 1 + length $folder if -f } }, $folder);
	return join ' ', sort @paths;
}

sub make
{
	my ($folder, $sql, @more) = @_;

	return migrator('make', 'next', $folder, @scratch, '--schema-file', file($sql), @more);
}

subtest 'make' => sub {
	my $folder = folder('0001_users.sql' => native($users, 'DROP TABLE users'));
	my $renamed = $users =~ s/mail/email/r;

	is(make($folder, $users)->{out}, "There is no difference, so nothing was written.\n", 'no difference');
	like(join(' ', @{ make($folder, $renamed) }{qw(code err)}), qr/^8 .*--rename 'public.users.mail=public.users.email'.*--allow-data-loss/s, 'a loss needs consent');
	fails([ 'make', 'x', $folder, @scratch, '--schema-file', file($users =~ s/;/ PARTITION BY HASH (id);/r) ], 1, 'MG019', 'what cannot be written');
	fails([ 'make', 'x', $folder, @scratch, '--schema-file', file("$users\nCREATE TABLE b (n nothing);") ], 4, 'schema.sql:3: type "nothing"', 'a bad file');
	fails([ 'make', 'x', $folder, @scratch, '--schema-file', folder() ], 4, 'no SQL file', 'an empty folder is no empty schema');
	is(listing($folder), '0001_users.sql', 'none of those wrote anything');

	on_terminal([ 'make', 'next', $folder, @scratch, '--schema-file', file($renamed) ], qr/Was column public.users.mail renamed to public.users.email/, sub { "y\n" });
	is(slurp_file("$folder/0002_next.sql"),
		"-- upgrade\nALTER TABLE users RENAME COLUMN mail TO email;\n\n-- rollback\nALTER TABLE users RENAME COLUMN email TO mail;\n", 'a terminal asks about a rename');

	# In any order, with tables that refer to each other, and a value that needs a commit
	write_files($folder, '0003_mood.sql' => native(q{CREATE TYPE mood AS ENUM ('a')}, 'DROP TYPE mood'));
	my $files = folder('a.sql' => "\xEF\xBB\xBFCREATE VIEW v AS TABLE b;\r\nALTER TABLE b ADD FOREIGN KEY (id) REFERENCES c;",
		'b.sql' => "ALTER TABLE c ADD FOREIGN KEY (id) REFERENCES b; CREATE TABLE b (id int PRIMARY KEY, m mood DEFAULT 'b');",
		'more/c.sql' => q{BEGIN; CREATE TABLE c (id int PRIMARY KEY); CREATE TYPE mood AS ENUM ('a', 'b'); COMMIT;});
	is(migrator('make-migrations', 'all', $folder, @scratch, '--schema-file', $files, '--allow-data-loss')->{code}, 0, 'a folder of files');
	is_deeply(decode_json(slurp_file("$folder/0004_all.plan.json"))->{up}[0],
		{ position => 1, statement => 'DROP TABLE users;', kind => 'table', identity => 'public.users', hazard => 'loses_data' }, 'the plan beside it');
	like(migrator('check', $folder, @scratch, '--since=4', '--schema-file', file($users))->{out}, qr/schema.sql: error: .*table public.users.*\[schema_file\]/, 'check compares with the file');
};

subtest 'a migration that does not prove itself is not written' => sub {
	my $folder = folder('1_t.sql' => native('CREATE TABLE t (n int); INSERT INTO t VALUES (NULL)', 'DROP TABLE t'));

	like(make($folder, 'CREATE TABLE t (n int NOT NULL)')->{err}, qr/contains null values.*nothing was written/s, 'it says why');
	is(listing($folder), '1_t.sql', 'the folder is as it was');
};

subtest 'nothing in a schema file is passed over in silence' => sub {
	my $parts = folder('main.sql' => "\\ir parts/a.sql\n\\i 'parts/b b.sql'\nINSERT INTO users DEFAULT VALUES;\n", 'parts/a.sql' => $users,
		'parts/b b.sql' => "\n\\ir ../parts/c.sql\n", 'parts/c.sql' => "$function\nSELECT f();\n");

	for my $schema ("$parts/main.sql", $parts)
	{
		my $folder = folder('0001_users.sql' => native($users, 'DROP TABLE users'));
		my $run = migrator('make', 'next', $folder, @scratch, '--schema-file', $schema);

		like(slurp_file("$folder/0002_next.sql"), qr/-- upgrade\n(SET.*\n+)?CREATE FUNCTION f\(\)/, 'included files are read, once');
		like($run->{err}, qr/left out: \S+c.sql:3: SELECT, \S+main.sql:3: INSERT\n/, 'a call and a row are named');
	}
	write_files($parts, 'parts/c.sql' => "\\ir ../main.sql\n");
	fails([ 'diff', @scratch, file(''), "$parts/main.sql" ], 4, 'includes itself', 'a loop');

	my $grants = folder('a.sql' => 'GRANT EXECUTE ON FUNCTION g TO PUBLIC;', 'b.sql' => 'REVOKE ALL ON ALL FUNCTIONS IN SCHEMA public FROM PUBLIC;',
		'c.sql' => $users . $function . $function =~ s/f\(/g(/r);
	my $folder = folder('1_users.sql' => $users);

	migrator('make', 'next', $folder, @scratch, '--schema-file', $grants);
	is(join('', grep { /REVOKE|GRANT/ } split /^/, slurp_file("$folder/2_next.sql")),
		"REVOKE EXECUTE ON FUNCTION f() FROM PUBLIC;\n", 'a REVOKE for a whole schema reaches later files, and keeps its exception');
};

subtest 'formats' => sub {
	my %expected = (
		flyway => qr/^U1__next.sql V1__next.sql\n/,
		diesel => qr{_next/down.sql \S+_next/up.sql\n},
		prisma => qr{^\d+_next/migration.sql\n},
		drizzle => qr{meta/_journal.json\n.*--> statement-breakpoint}s,
		goose => qr/StatementBegin\nCREATE FUNCTION.*StatementEnd\n.*goose Down\nDROP TABLE|goose Down\n-- loses/s);

	for my $format (sort keys %expected)
	{
		my $folder = folder();
		my $run = make($folder, $function . $users, "--format=$format");

		like(listing($folder) . "\n" . join('', map { slurp_file($_) } split /\n/, $run->{out}), $expected{$format}, $format) or diag($run->{err});
	}
};

subtest 'make-undo' => sub {
	my $folder = folder('1_a.sql' => "-- upgrade\n$users-- rollback\n", '2_b.sql' => native('ALTER TABLE users RENAME TO people'),
		'3_c.sql' => native('ALTER TABLE people DROP mail'), '4_d.sql' => native('CREATE TABLE d ()', 'DROP TABLE d CASCADE'));
	my $run = migrator('make-undo', $folder, @scratch);

	is($run->{out}, "$folder/1_a.sql\n$folder/2_b.sql\nWrote 2 undos.\n", 'only where one is missing');
	like($run->{err}, qr/app:3 c stays irreversible/, 'and possible');
	like(slurp_file("$folder/2_b.sql"), qr/\A-- upgrade\nALTER TABLE users RENAME TO people;\n-- rollback\n--.*\nALTER TABLE people RENAME TO users;\n\z/, 'in the file');

	$folder = folder('V1__a.sql' => $users, 'V2__b.sql' => 'UPDATE users SET mail = lower(mail)');
	migrator('make-undo', $folder, @scratch);
	like(slurp_file("$folder/U2__b.sql"), qr/loses_data: the migration changed rows of table public.users/, 'beside it, with its hazard');
	like(migrator('make-undo', folder('1_a/migration.sql' => $users), @scratch)->{err}, qr/no place for an undo in 1 migration/, 'or nowhere');

	$folder = folder('V1__a.sql' => $users, 'V2__b.sql' => 'CREATE TABLE b ()', 'V3__c.sql' => 'SELECT nothing');
	isnt(migrator('make-undo', $folder, @scratch)->{code}, 0, 'a migration fails');
	like(slurp_file("$folder/U2__b.sql"), qr/DROP TABLE b;/, 'and the undos before it are kept');
};

subtest 'a derived undo lets redo and checkout work' => sub {
	my $query = use_database($node, 'develop');
	my %first = ('1_a/migration.sql' => $users);
	my $folder = folder(%first, '2_b/migration.sql' => 'ALTER TABLE users ADD a int');
	my $columns = q{SELECT string_agg(attname, ' ' ORDER BY attnum) FROM pg_attribute WHERE attrelid = 'users'::regclass AND attnum > 0 AND NOT attisdropped};

	local $ENV{PGOPTIONS} = '-c migrator.derive_down=on';
	migrator('up', $folder);
	migrator('redo', '--yes', write_files($folder, '2_b/migration.sql' => 'ALTER TABLE users ADD b int'));
	is($query->($columns), 'id mail b', 'redo');
	migrator('checkout', '--yes', folder(%first, '3_c/migration.sql' => 'ALTER TABLE users ADD c int'));
	is($query->($columns), 'id mail c', 'checkout');
};

subtest 'diff, dump and drift' => sub {
	my $folder = folder('1_a.sql' => native($users, 'DROP TABLE users'));
	my $plain = use_database($node, 'plain');
	my $query = use_database($node, 'shop');

	migrator('up', $folder);
	is(migrator('drift', $folder, @scratch)->{code}, 0, 'no drift');
	$query->("ALTER TABLE users ADD nick text; $function");
	is(join(' ', map { "$_->{change} $_->{identity}," } @{ as_json('drift', $folder, @scratch)->{differences} }),
		'added public.users.nick, added public.f(), added function public.f(),', 'drift from the folder, with no watch');

	$plain->(migrator('diff', $node->connstr('plain'), $node->connstr('shop'), @scratch)->{out});
	is(differences(statements_of($node, 'plain'), statements_of($node, 'shop')), '', 'diff from a database without the extension');
	is($plain->('SELECT count(*) FROM pg_extension'), 1, 'which does not get it');
	is(migrator('diff', '--check', $folder, 'postgresql:///shop', @scratch)->{code}, 7, '--check');

	like(migrator('make', 'hand', $folder, '--from-database', @scratch)->{err}, qr/migrator mark app:2/, 'make --from-database');
	is(make($folder, migrator('dump')->{out})->{out}, "There is no difference, so nothing was written.\n", 'a dump reads back to no change');
	is($node->safe_psql('postgres', q{SELECT count(*) FROM pg_database WHERE datname ~ 'scratch'}), 0, 'no scratch database is left');
};

done_testing();
