# The migrator command, one copy at a time.
use strict;
use warnings;

use Cwd ();
use Encode qw(encode);
use Migrator qw(new_server);
use MigratorCommand qw(use_database folder write_files native migrator as_json fails on_terminal);
use POSIX qw(mkfifo);
use Test::More;

my $node = new_server('command');
my %main = map { ("000${_}_t$_.sql" => native("CREATE TABLE t$_ ()", "DROP TABLE t$_")) } 1 .. 3;
my $main = folder(%main);
my $tables = q{SELECT string_agg(tablename, ' ' ORDER BY tablename) FROM pg_tables WHERE schemaname = 'public'};
my $history = q{SELECT string_agg(serial || ':' || name, ' ' ORDER BY application_order) FROM migrator.applied};

subtest 'usage' => sub {
	like(migrator('--help')->{out}, qr/\A(.{0,80}\n){1,24}\z/, 'the help fits on a screen');
	like(migrator('help', 'up')->{out}, qr/Example:\n  migrator up .*Exit codes/s, "a command's has an example and the exit codes");
	like(migrator('down', '--help')->{out}, qr/--steps N/, 'a command has its own help');
	fails([], 2, 'no command', 'no command');
	fails(['stauts'], 2, 'Did you mean "status"', 'a mistyped command');
	fails([ 'up', '--atomci' ], 2, 'Did you mean "--atomic"', 'a mistyped option');
	fails([ '-qd', 'status', 'down', '--color=nevr' ], 2, 'Did you mean "never"', 'a mistyped value, and options before the command');
	fails(['sideways'], 2, 'unknown command', 'an unknown command');
	fails([ 'up', '--fast' ], 2, 'unknown option --fast', 'an unknown option');
	fails([ 'up', '--steps=1', $main ], 2, 'does not take --steps', "another command's option");
	fails([ 'down', '--steps=x' ], 2, 'whole number', 'a bad number');
	fails([ qw(up --atomic --to=1 --tags=x -h), $main, $main ], 2, 'does not go with tags', 'options that clash, with no server');
	fails(['up'], 2, 'usage: migrator up', 'no folder');
	fails([ 'up', "$main/none" ], 4, 'No such file', 'a missing folder');
	fails([ 'up', '-h', $main, $main ], 3, 'hint: Name the database', 'no server');
};

subtest 'up, status, plan and down' => sub {
	my $sql = use_database($node, 'basic');

	like(migrator('plan', $main)->{out}, qr/^1 +up +app +1 +t1\n2 .*\n3 .*t3\n\z/m, 'plan');
	is(migrator('status', '--check', $main)->{code}, 7, 'status --check fails while something is pending');
	is($sql->(q{SELECT count(*) FROM pg_namespace WHERE nspname = 'migrator'}), 0, 'neither leaves a trace');

	my $first = migrator('up', '--to', 2, $main);
	like(delete $first->{err}, qr/\Amigrator: notice: a role that dumps .*grant_access.*\n\z/, 'up says what backups now need');
	is_deeply($first,
		{ code => 0, out => "applied app:1 t1\napplied app:2 t2\nApplied 2 migrations.\n" },
		'up creates the extension, and writes plain lines to a pipe');
	is(migrator('up', '--atomic', '--to', 1, $main)->{out}, "Nothing to apply.\n", 'up never goes back');
	my $next = folder(%main{qw(0001_t1.sql 0002_t2.sql)}, '0004_new.sql' => native('SELECT 1'));
	is(join(' ', map { "$_->{serial}=$_->{state}" } @{ as_json('status', $next)->{migrations} }),
		'1=applied 2=applied 4=pending', 'status shows the folder laid over the database');
	like(migrator('graph', '--dot', $next)->{out}, qr/digraph.*new/s, 'graph');
	is($sql->('SELECT name FROM migrator.pending'), 't3', 'and neither changes what is pending');

	is_deeply([ map { "$_->{action} $_->{name}" } @{ as_json('up', $main)->{steps} } ], ['apply t3'], '--json');
	{
		local $ENV{PGOPTIONS} = '-c default_transaction_read_only=on';
		is(migrator('up', $main)->{out}, "Nothing to apply.\n", 'a second run needs no write');
	}
	is(migrator('status', '--check', $main)->{code}, 0, 'status --check passes');

	fails(['down'], 8, 'This will undo, in this order:\n  app:3 t3\n', 'down asks, and no answer is no');
	fails([ 'down', \"n\n" ], 8, 'not confirmed', 'so is no');
	is(migrator('down', \"y\n")->{out}, "undid app:3 t3\nUndid 1 migration.\n", 'yes undoes one');
	fails([ 'down', '--to', 3, '-y' ], 1, 'app:3 is not applied', 'down never goes forward');
	migrator('down', '--to', 'app:1', '--yes');
	is($sql->($tables), 't1', 'down --to keeps its target');
	migrator('down', '--all', '--yes');
	is($sql->($tables), '', 'down --all');
	is(migrator('down', '--yes')->{out}, "Nothing to undo.\n", 'with nothing applied');

	my $concurrent = folder(%main{'0001_t1.sql'},
		'0002_index.sql' => native('CREATE INDEX CONCURRENTLY i ON t1 ((1))', 'DROP INDEX CONCURRENTLY i'),
		'ROC__view.sql' => native('CREATE VIEW v AS TABLE t1', 'DROP VIEW v'));
	migrator('up', $concurrent);
	fails([qw(down --all --atomic --yes)], 1, 'MG015', 'one transaction cannot drop an index concurrently');
	is(migrator('down', '--all', '--yes')->{out}, "undid app/view\nundid app:2 index\nundid app:1 t1\nUndid 3 migrations.\n",
		'down --all commits as it goes, and takes repeatables first');
	migrator('up', $main);
	migrator(qw(down --atomic --yes));
	is($sql->($tables), 't1 t2', 'down --atomic');
	migrator(qw(down --to=1 --atomic --yes));
	is($sql->($tables), 't1', 'down --to --atomic');
	migrator(qw(down --all --atomic --yes));
	is($sql->($tables), '', 'down --all --atomic');

	is(as_json('baseline', '--to', 2, $main)->{recorded}, 2, 'baseline');
	migrator('up', $main);
	is($sql->($tables), 't3', 'ran nothing');
	write_files($next, %main, '0001_t1.sql' => native('SELECT 1'));
	fails([ 'up', $next ], 5, 'has been edited', 'an edit');
	like(migrator('status', $next)->{out}, qr/3 applied/, 'status still shows the database');
};

subtest 'errors' => sub {
	my $sql = use_database($node, 'errors');
	my $bad = folder(%main{'0001_t1.sql'}, '2_bad.sql' => "-- upgrade\nSELECT 1,\n\t'\xc3\xa9' FROM nowhere;\n-- rollback\n");

	fails([ 'up', '--atomic', $bad ], 1,
		quotemeta("  --> $bad/2_bad.sql:3\n  3 |  '\xc3\xa9' FROM nowhere\n    |           ^\n"),
		'an error shows the file, the line and a caret');
	is($sql->($tables), '', '--atomic applied nothing');

	write_files($bad, '2_bad.sql' => native("\n  SELECT 1/0", ''));
	fails([ 'up', '--to=2', $bad ], 1, quotemeta("  3 |   SELECT 1/0;\n    |   ^\n"), 'also one with no position');
	migrator('down', '-y');
	my $json = as_json('up', $bad);
	is_deeply([ @{ $json->{error} }{qw(sqlstate file line)}, $json->{exit_code}, map { $_->{name} } @{ $json->{steps} } ],
		[ '22012', "$bad/2_bad.sql", 3, 1, 't1' ], 'JSON has the error, and what was applied before it');

	$sql->('CREATE ROLE deployer LOGIN');
	use_database($node, 'not_mine', 'OWNER deployer');
	fails([ 'up', '-U', 'deployer', $main ], 1, 'Have a superuser run CREATE EXTENSION', 'a role that may not create it');
	$node->safe_psql('not_mine', 'CREATE EXTENSION migrator');
	is(migrator('up', '-U', 'deployer', $main)->{code}, 0, 'can use it once it is there');
};

subtest 'connecting, and options for folders' => sub {
	my $sql = use_database($node, 'options');
	my $url = 'postgres:///options?host=' . $node->host . '&port=' . $node->port;
	my $auth = folder('1_users.sql' => 'CREATE TABLE ${table} ()', '2_x.go' => '', 'notes.sql' => '');
	my $app = folder('1_a.sql' => qq{-- depends_on: ["auth"]\n} . native('CREATE TABLE a () INHERITS (${table})'),
		'2_b.sql' => "-- seed\n" . native('INSERT INTO a DEFAULT VALUES'));

	$sql->('CREATE SCHEMA other');
	local $ENV{PGDATABASE} = 'nowhere';
	local $ENV{DATABASE_URL} = "$url&schema=other&connection_limit=1";
	fails([ 'up', $app, $app ], 2, 'both namespace "app"', 'two folders need two namespaces');
	fails([ 'up', "auth=$auth" ], 4, '2_x.go', 'a migration that is not SQL');
	my $run = migrator('up', $app, "auth=$auth", '--ignore=*.go', '--set', 'table="a=b"', '--skip-tags=seed');
	is($run->{out}, "applied auth:1 users\napplied app:1 a\nApplied 2 migrations.\n", 'dependencies order the folders');
	like($run->{err}, qr/\Amigrator: warning: file "notes.sql".*\nhint: .*\n\z/, 'a warning goes to stderr, once');
	is($sql->(q{SELECT 'other."a=b"'::regclass}), 'other."a=b"', "DATABASE_URL, with another tool's parameters");

	local $ENV{PGSERVICEFILE} = folder(services => "[shop]\ndbname=basic\n") . '/services';
	like(migrator('status', '-d', 'service=shop')->{out}, qr/^3 applied/m, '-d goes before it, and may name a service');
};

subtest 'files as Windows and editors save them' => sub {
	my $sql = use_database($node, 'saved', "ENCODING LATIN1 TEMPLATE template0");
	my $text = native("CREATE FUNCTION f() RETURNS text LANGUAGE sql AS \$\$\nSELECT 'caf\x{e9}'\n\$\$", 'DROP FUNCTION f');
	my $name = encode('UTF-8', "1_caf\x{e9} au lait");
	my $clean = folder("$name.sql" => encode('UTF-8', $text));
	my $messy = folder(
		"$name.SQL" => "\xff\xfe" . encode('UTF-16LE', $text =~ s/\n/\r\n/gr),
		map { ($_ => 'junk') } "$name.sql~", "#$name.sql#", ".$name.sql.swp", "$name.sql.orig", 'Thumbs.db');
	my $linked = folder();
	my $legacy = folder("$name.sql" => encode('cp1252', $text));
	my $unchanged = { code => 0, out => "Nothing to apply.\n", err => '' };

	symlink 'someone@host.1234', "$messy/.#$name.sql" or die $!;
	symlink "$clean/$name.sql", "$linked/$name.sql" or die $!;
	is(migrator('up', $messy)->{out}, "applied app:" . ($name =~ s/_/ /r) . "\nApplied 1 migration.\n", 'UTF-16 among backups');
	is($sql->(q{SELECT prosrc = E'\nSELECT ''caf\351''\n' FROM pg_proc WHERE proname = 'f'}), 't',
		"the text is in the database's encoding, with LF");
	is_deeply(migrator('up', $clean), $unchanged, 'the clean file is the same migration');
	is_deeply(migrator('up', $linked), $unchanged, 'so is a link to it');
	fails([ 'up', $legacy ], 4, 'line 3: byte 0xe9 .*--encoding', 'a code page is not guessed');
	is_deeply(migrator('up', '--encoding=WIN1252', $legacy), $unchanged, 'but can be named');
	write_files($clean, '2_b.sql' => native("SELECT '\xe2\x82\xac'"));
	fails([ 'up', $clean ], 4, 'line 2: a character .* no equivalent in LATIN1', 'what the database cannot hold');

	$sql = use_database($node, 'server_side');
	$sql->('CREATE EXTENSION migrator');
	my $load = "SELECT action, serial FROM migrator.load_directory(NULL, '%s')";
	is($sql->(sprintf $load, $messy) . $sql->(sprintf $load, $linked), 'registered|1', 'load_directory reads them alike');
	for my $case ([ '2_gone.sql', 'none', 'link to nothing', 'No such file' ], [ 'loop', '.', 'a loop', 'nested more than' ])
	{
		my ($link, $target, $from_command, $from_server) = @$case;

		symlink $target, "$linked/$link" or die $!;
		fails([ 'up', $linked ], 4, $from_command, "the command names the cause for $link");
		like(($node->psql('server_side', sprintf $load, $linked))[2], qr/$link.*$from_server/, 'and so does the server');
		unlink "$linked/$link";
	}
	fails([ 'up', folder("1_caf\xe9.sql" => '') ], 4, 'name is not valid UTF-8', 'a name in a code page');
};

subtest 'new' => sub {
	my $sql = use_database($node, 'fresh');

	$sql->('CREATE EXTENSION migrator');
	for my $format (qw(native plain golang-migrate sqlx flyway dbmate goose sql-migrate diesel prisma drizzle node-pg-migrate tern))
	{
		my $folder = folder() . '/migrations';

		migrator(qw(new -d fresh zebra), $folder, "--format=$format");
		migrator(qw(new -d fresh), 'add users', $folder);
		my $plan = as_json('plan', $folder, "--format=$format");
		is_deeply([ $plan->{warnings}, map { $_->{name} } @{ $plan->{plan} } ], [ undef, 'zebra', 'add_users' ], $format);
	}
};

subtest 'switching branches' => sub {
	my $sql = use_database($node, 'branches');
	my %x = ('0004_x.sql' => native('CREATE TABLE x ()', 'DROP TABLE x'));
	my %y = ('0004_y.sql' => native('CREATE TABLE y (a int); CREATE INDEX CONCURRENTLY i ON y (a)',
			'DROP INDEX CONCURRENTLY i; DROP TABLE y'));
	my ($on_x, $on_y) = (folder(%main, %x), folder(%main, %y));
	my $merged = folder(%main, %x, '0005_y.sql' => $y{'0004_y.sql'});

	migrator('up', $on_x);
	fails([ 'up', $on_y ], 5, 'differ from the database', 'up does not switch');
	fails([ 'checkout', $on_y ], 8, 'app:4 x', 'checkout asks first');
	is($sql->($tables), 't1 t2 t3 x', 'and has changed nothing');
	is(migrator('checkout', $on_y, \"yes\n")->{out},
		"undid app:4 x\napplied app:4 y\nUndid 1 migration.\nApplied 1 migration.\n", 'to another branch');
	is($sql->($tables), 't1 t2 t3 y', 'with the stored undo SQL');
	migrator('checkout', '--yes', $main);
	is($sql->($tables), 't1 t2 t3', 'back to main');
	is(migrator('checkout', $on_y)->{code}, 0, 'with nothing to undo, it does not ask');

	migrator('up', 'lib=' . folder('1_lib.sql' => native('CREATE TABLE lib AS SELECT random()', 'DROP TABLE lib')));
	my $row = $sql->('TABLE lib');
	migrator('checkout', '--yes', $merged);
	is($sql->($history), '1:t1 2:t2 3:t3 1:lib 4:x 5:y', 'both merged, with one renumbered');
	is($sql->('TABLE lib'), $row, "and another namespace's rows are left alone");

	migrator('up', write_files($merged, '0006_final.sql' => native('SELECT 1')));
	fails([ 'checkout', '--yes', $main ], 1, 'MG009', 'an irreversible migration stops it');
};

subtest 'a checkout after something has gone wrong' => sub {
	my $sql = use_database($node, 'mishaps');
	my %lib = map { ("${_}_l$_.sql" => qq{-- depends_on: ["app:2"]\n} . native("CREATE TABLE l$_ ()", "DROP TABLE l$_")) } 1 .. 2;
	my $lib = 'lib=' . folder(%lib);
	my %start = %main{'0001_t1.sql'};

	migrator('up', folder(%main{qw(0001_t1.sql 0003_t3.sql)}));
	fails([ 'up', $main ], 5, 'MG011.*"migrator checkout"', 'up stores a merged serial, but cannot apply it');
	migrator('checkout', '--yes', $main);
	is($sql->($history), '1:t1 2:t2 3:t3', 'checkout still can');

	migrator('up', $lib);
	fails([ 'checkout', folder(%start), 'lib=' . folder(%lib{'1_l1.sql'}) ], 8,
		'order:\n  lib:2 l2\n  lib:1 l1\n  app:3 t3\n  app:2 t2\nUndo 4 ', 'several folders ask about each step once');
	fails([ 'checkout', '--yes', folder(%start, '0002_bad.sql' => native('SELECT 1/0')) ], 1, 'division by zero', 'one fails');
	fails([ 'checkout', '--yes', $main ], 0, 'namespace "lib" still has pending', 'the next tells what that left undone');
	is(join(' ', map { migrator('status', '--check', @$_)->{code} } [$main], [$lib], []), '0 7 7', '--check goes by the folders given');

	migrator('up', $lib);
	migrator('down', '--to=lib:00', '--yes');
	is($sql->($tables), 't1 t2 t3', 'down --to 0 goes back to before a namespace');

	migrator('up', '--to=1', $lib);
	migrator('checkout', '--yes', folder(%start, '0002_t2.sql' => native('CREATE TABLE t2 (a int)', 'DROP TABLE t2')));
	is($sql->($tables), 'l1 t1 t2', 'a checkout puts back what it undid, but not what was held back');

	my %view = ('ROC__v.sql' => qq{-- depends_on: ["2"]\n} . native('CREATE VIEW v AS TABLE t2', 'DROP VIEW v'));
	migrator(qw(down --all --yes));
	migrator('up', folder(%main{qw(0001_t1.sql 0002_t2.sql)}, %view));
	fails(['down'], 8, 'order:\n  app/v\n  app:2 t2\nUndo 2 ', 'down asks about a repeatable that goes with it');
	fails([ 'down', '--all', '--yes', $main ], 5, 'lacks repeatable app/v', "and does not let a folder drop one's undo");
};

subtest 'an ignored migration takes its undo with it' => sub {
	my $sql = use_database($node, 'code');
	my $code = folder('1_a.up.sql' => 'CREATE TABLE a ()', '2_b.up.go' => 'package m', '2_b.down.sql' => 'SELECT 1');

	fails([ 'up', $code ], 4, '2_b.up.go.*It is code', 'the program is what is refused');
	is(migrator('up', '--ignore=*.go', $code)->{out}, "applied app:1 a\nApplied 1 migration.\n", 'the rest is applied');
	is($sql->("SELECT count(*) FROM migrator.load_directory('other', '" . Cwd::abs_path($code) . "', ignore => '{*.go}')"),
		1, 'likewise when the server reads the folder');
};

subtest 'an older release beside a newer one' => sub {
	my $sql = use_database($node, 'releases');
	my @older = ('up', '--on-divergence=ignore_newer');
	my $old = folder(%main{qw(0001_t1.sql 0002_t2.sql)});

	migrator('up', '--to=1', $main);
	fails([ @older, '--atomic', '--tags=x', $old ], 2, 'tags do not go with', 'a filter that could not be kept');
	is(migrator(@older, $old, 'lib=' . folder('1_l.sql' => ''))->{code}, 0, 'it starts');
	is($sql->($history), '1:t1 2:t2 1:l', 'and applies only its own migrations');
	is(migrator(@older, '--atomic', $old)->{out}, "Nothing to apply.\n", 'also when it has none left');
	is(migrator('status', '--check', $older[1], $old)->{code}, 0, 'which passes its check');
	migrator(@older, $main);
	is($sql->($tables), 't1 t2 t3', 'the newer one applies the rest');
	fails([ 'up', $old ], 5, 'MG012.*--on-divergence ignore_newer', 'without the option, the hint names it');
};

subtest 'tenants' => sub {
	my $sql = use_database($node, 'tenants');
	my $template = folder('1_a.sql' => 'CREATE TABLE a (n int)');
	my @up = ('up', '--tenants', '--jobs=3', $main, "tenant=$template");
	my $versions = sub { join ' ', map { "$_->{serial}:$_->{tenants}/$_->{failed}" } @{ as_json('status')->{tenants} } };

	is(migrator(@up, map { "--schema=s $_" } 1 .. 6)->{code}, 0, 'named schemas become tenants');
	is($sql->($tables) . ' ' . $versions->(), 't1 t2 t3 1:6/0', 'the other folder went to the database itself');

	$sql->('CREATE TABLE "s 4".b ()');
	write_files($template, '2_b.sql' => 'CREATE TABLE b ()');
	fails([ @up, '--canary=s 4' ], 1, 'already exists.*schema "s 4"', 'a canary fails');
	is($versions->(), '1:6/1', 'and stops the rollout');
	fails([ @up, '--on-error=continue' ], 1, 'error: 1 tenant failed', 'a broken tenant fails the command');
	my $json = as_json(@up, '--on-error=continue');
	is_deeply([ $json->{failed}, grep { !/^tenant "s 4" failed/ } @{ $json->{warnings} } ], [1], 'and is counted once');
	is($versions->(), '2:5/0 1:1/1', 'but not the others');
	like(migrator('status')->{out}, qr/^tenant +s 4 +relation "b" already exists/m, 'status names it');

	$sql->('DROP TABLE "s 4".b');
	like(on_terminal(\@up), qr{\[-+\] 0/1.*Applied 1 migration}s, 'a terminal gets a progress bar');
	is(migrator('status', '--check')->{code}, 0, 'all have arrived');

	$sql->('INSERT INTO "s 2".a VALUES (1)');
	my $next = folder('1_a.sql' => native('CREATE TABLE a (n int)'), '2_b.sql' => native('CREATE TABLE b ()'),
		'3_i.sql' => qq{-- depends_on: ["app:4"]\n} . native('CREATE INDEX ON a (n)'));
	my @both = (folder(%main, '0004_t4.sql' => native('SELECT 1')), "tenant=$next");
	is_deeply([ map { "$_->{schema} $_->{rule}" } @{ as_json('lint', @both)->{findings} } ], ['s 2 create_index'],
		'lint reaches the tenants, also of a template that needs what is pending');
	fails([ 'rehearse', @both ], 0, '"tenant" is a template, and is left out', 'rehearse says that it does not');
	fails([ 'test-down', "tenant=$template" ], 2, 'is a template', 'and a check of nothing does not pass');

	migrator('up', @both);
	fails([ @up, '--on-divergence=ignore_newer' ], 0, 'newer version of template', 'an older folder');
	is($versions->(), '2:6/0', 'does not roll out the newer one');
	fails([ 'up', '--tenants', "unused=$template" ], 0, 'has no tenants', 'a template that is applied nowhere');

	my $legacy = folder('1_a.sql' => native('CREATE TABLE a ()'), 'ROC__v.sql' => native('CREATE OR REPLACE VIEW v AS SELECT 1'));
	$sql->('CREATE SCHEMA x CREATE TABLE a (); CREATE SCHEMA y CREATE TABLE a ()');
	is(as_json('baseline', '--schema=x', '--schema=y', "legacy=$legacy")->{recorded}, 2, 'existing schemas are baselined');
	like(migrator('up', '--tenants', "legacy=$legacy")->{out}, qr{\Aapplied legacy/v in schema "x"\n.*Applied 2}s, 'and carry on');
	is(migrator('status', '--check', "legacy=$legacy")->{code}, 0, 'until they are up to date');
	write_files($legacy, 'ROC__v.sql' => native('CREATE OR REPLACE VIEW v AS SELECT 2'));
	is(migrator('status', '--check', "legacy=$legacy")->{code}, 7, 'an edited repeatable puts them behind');
};

subtest 'a file is read whole, whatever its size' => sub {
	my $sql = use_database($node, 'sizes');
	my @sizes = (20, 8191, 8192, 8193, 16384, 16385, 300_000);
	my $path = folder(map { ("${_}_m.sql" => q{SELECT '} . 'x' x ($_ - 10) . q{';}) } @sizes);

	is(migrator('up', $path)->{code}, 0, 'up');
	is($sql->(q{SELECT string_agg(length(up)::text, ' ' ORDER BY application_order) FROM migrator.applied}), "@sizes", 'stores each');
};

subtest 'files that cannot be read or written' => sub {
	my $sql = use_database($node, 'unreadable');
	my $folder = folder(%main);
	my $load = sub { ($node->psql('unreadable', "SELECT migrator.load_directory('app', '$folder')"))[2] };

	$sql->('CREATE EXTENSION migrator');
	mkfifo("$folder/0004_pipe.sql", oct 600) or die "mkfifo: $!";
	fails([ 'up', $folder ], 4, 'not a regular file', 'a pipe');
	like($load->(), qr/0004_pipe.sql.*not a regular file/, 'also on the server');
	unlink "$folder/0004_pipe.sql";

	write_files($folder, "0004_\xff.sql" => q{});
	like($load->(), qr/name of a file .* is not valid in encoding UTF8/, 'a name that is not text');
	unlink "$folder/0004_\xff.sql";

	chmod 0, "$folder/0001_t1.sql";
	fails([ 'up', $folder ], 4, '0001_t1.sql": Permission denied', 'a file that is closed to us');
	chmod oct 600, "$folder/0001_t1.sql";
	chmod oct 500, $folder;
	fails([ qw(new -d unreadable next), $folder ], 4, 'cannot write', 'a folder that is');
	chmod oct 700, $folder;

	fails([ qw(new -d unreadable), 'n' x 300, $folder ], 1, 'name must have 1 to', 'a title that is too long');
	fails([ 'baseline', '--to=9', $folder ], '\d', 'app:9 is not registered', 'a baseline that does not exist');
	is($sql->('SELECT count(*) FROM migrator.status'), 0, 'none has changed anything');
};

done_testing();
