# migrator.ini, the file of variables, and the commands that go by them.
use strict;
use warnings;

use Cwd qw(getcwd);
use Encode qw(encode);
use IPC::Run;
use Migrator qw(new_server);
use MigratorCommand qw(use_database folder write_files native migrator as_json fails);
use PostgreSQL::Test::Utils;
use Test::More;

my $node = new_server('project');
my $home = getcwd();
my %first = ('migrations/primary/primary__0001_x.sql' => native('CREATE TABLE x ()', 'DROP TABLE x'));

sub enter
{
	my (%files) = @_;
	my $project = folder('.git/HEAD' => '', %files);

	chdir $project or die "cannot enter $project: $!";
	return $project;
}

subtest 'init, and a database by its name' => sub {
	my $sql = use_database($node, 'shop');

	enter(%first, 'migrations/stats/stats__0001_y.sql' => native('SELECT 1'), 'node_modules/lib/migrations/1_z.sql' => '');
	migrator('init');
	like(slurp_file('migrator.ini'),
		qr{\[primary\]\nurl = \$\{DATABASE_URL\}\nfolders = migrations/primary\n\n\[stats\]\nurl = \$\{STATS_DATABASE_URL\}\nfolders = migrations/stats\n\z},
		'init finds the folders');
	fails(['init'], 2, 'already exists', 'and overwrites nothing');
	like(migrator(qw(status --database primary))->{out}, qr/^primary +1 +x +pending/m, 'status');
	fails([qw(migrate --database primary)], 0, 'database "shop" on .*, as role', 'migrate says where');
	write_files('.', 'migrations/primary/primary__0001_x.sql' => native('CREATE TABLE edited ()', 'DROP TABLE edited'));
	chdir 'migrations/stats' or die $!;
	is(migrator(qw(rollback --database primary --count 1), \"y\n")->{out}, "undid primary:1 x\nUndid 1 migration.\n", 'rollback, from a subfolder and after an edit');
	fails([qw(up --database stats)], 2, 'migrator.ini:9: the variable STATS_DATABASE_URL is not set', 'a missing variable');
	fails([qw(up --database stast)], 2, 'Did you mean "--database stats"', 'a mistyped section');
	is(migrator(qw(up --database stats -d shop))->{code}, 0, 'a flag beats the file');

	enter('db/migrations/20200101000000_a.sql' => "-- migrate:up\n-- migrate:down\n");
	like(migrator(qw(new -d shop second))->{out}, qr{\Adb/migrations/20\d{12}_second.sql\n\z}, 'new finds the folder with no project file');
	fails([qw(new -d shop third db/migratoins)], 2, 'no folder "db/migratoins".*Did you mean "db/migrations"', 'a mistyped folder');
	fails([qw(new -d shop add users)], 2, 'no folder "users".*needs quotes', 'a name of two words');
	like(migrator(qw(new -d shop --format=dated a db/seeds))->{out}, qr{\Adb/seeds/20\d\d-\d\d-\d\d_a.sql\n\z}, 'another is created');
	write_files('.', 'other/migrations/1_a.sql' => '');
	fails([qw(new third)], 2, 'several folders.*db/migrations, other/migrations', 'or asks');

	enter();
	migrator(qw(init -d postgres://me:hunter2@localhost/shop));
	unlike(slurp_file('migrator.ini'), qr/hunter2/, 'init writes no password');
	is(migrator(qw(new -d shop a))->{out}, "migrations/0001_a.sql\n", 'an empty project gets a folder');
	like(migrator(qw(new -d shop --timestamp b))->{out}, qr{\Amigrations/20\d{12}_b.sql\n\z}, 'new --timestamp');
};

subtest 'the URL of another tool' => sub {
	my $sql = use_database($node, 'urls');
	my $count = $sql->('SELECT count(*) FROM pg_database');

	enter('migrations/1_a.sql' => 'CREATE TABLE a ()');
	migrator('init');
	for my $url ('mysql://me:hunter2@/urls', 'jdbc:postgresql:///urls?password=hunter2', '"postgres://me:hunter2@/urls"',
		' postgres://me:hunter2@/urls', 'postgres://me:hunter2%@/urls')
	{
		for my $run (migrator('up', '--create', '-d', $url), migrator('diff', $url, 'urls'), migrator('check', "--scratch=$url"))
		{
			like($run->{err}, qr/error: the database's URL/, "$url is refused");
			unlike($run->{out} . $run->{err}, qr/hunter2/, 'and not repeated');
		}
	}
	is($sql->('SELECT count(*) FROM pg_database'), $count, 'no database is named after one');

	$sql->('CREATE SCHEMA "My Shop"; CREATE ROLE url_owner SUPERUSER');
	{
		local $ENV{PGOPTIONS} = '-c role=url_owner';
		migrator(qw(up -d postgresql+psycopg2:///urls?schema=My%20Shop));
	}
	is($sql->(q{SELECT schemaname, tableowner FROM pg_tables WHERE tablename = 'a'}), 'My Shop|url_owner', 'a driver, a schema and PGOPTIONS');

	write_files('.', '.env' => "A=1\nexport DATABASE_URL = postgresql:///meant\n");
	fails(['up'], 2, 'DATABASE_URL is set only in .env', 'a URL that would be passed over');
};

subtest 'however the files are saved' => sub {
	my $sql = use_database($node, 'saved');
	my $ini = qq{env_file = .env ; here\nignore = *.go, "a b.sql"\n[main]\nurl = dbname=\${NAME}\nfolders = "my db"\n}
	  . qq{placeholder.word = "\${WORD} ;\x{e9}"\nmigrator.skip_tags = seed\n};
	my $env = qq{# a comment\nNAME=saved\nWORD="a#b" # more\nPGPORT=1\n};
	my %forms = (
		'plain' => sub { encode('UTF-8', shift) },
		'a byte-order mark and CRLF' => sub { encode('UTF-8', "\x{feff}" . shift =~ s/\n/\r\n/gr) },
		'CR' => sub { encode('UTF-8', shift =~ s/\n/\r/gr) },
		'UTF-16' => sub { encode('UTF-16LE', "\x{feff}" . shift =~ s/\n/\r\n/gr) },
		'UTF-16 with no mark' => sub { encode('UTF-16BE', shift) },
		'export' => sub { encode('UTF-8', shift =~ s/^(?=[A-Z])/export /gmr) },
		'single quotes' => sub { encode('UTF-8', shift =~ s/"/'/gr) },
		'stray spaces' => sub { encode('UTF-8', shift =~ s/^(\S+?) ?= ?(.*)/ \t$1\x{a0}=  $2 \x{a0}/gmr =~ s/\n\z//r) });

	local $ENV{PGDATABASE} = 'nowhere';
	for my $form (sort keys %forms)
	{
		enter('migrator.ini' => $forms{$form}->($ini), '.env' => $forms{$form}->($env), 'my db/2_code.go' => '',
			'my db/1_a.sql' => native(q{SELECT '${word}'}), 'my db/3_b.sql' => "-- seed\n" . native('SELECT 3'));
		is_deeply([ map { $_->{sql} =~ /'(.*)'/ } @{ as_json(qw(plan --sql))->{plan} } ], ["a#b ;\x{e9}"], $form);
	}
	like(migrator(qw(plan --sql --set word=flag))->{out}, qr/'flag'/, '--set beats a placeholder');
};

subtest 'a broken file' => sub {
	for my $case (
		[ "[a]\nfolder = x\n", ':2: unknown key "folder".*Did you mean "folders"' ],
		[ "migrator.lock_timeot = 1\n", 'Did you mean "migrator.lock_timeout"' ],
		[ "\r\n\r\nurl: x\r\n", ':3: expected KEY = VALUE' ],
		[ "url = \"x\nformat = y\"\n", ':1: a quote is not closed' ],
		[ "[a\n", ':1: expected \[NAME\]' ],
		[ "[a]\n[a]\n", ':2: there is already' ],
		[ "url = a\nURL = b\n", ':2: .* already set on line 1' ],
		[ "format = caf\xe9\n", ':1: .* not valid UTF-8' ],
		[ "env_file = .env\n", '.env:2: expected NAME=VALUE' ],
		[ "abc\0def", 'not text' ])
	{
		enter('migrator.ini' => $case->[0], '.env' => "A=1\nhunter2\n");
		fails(['status'], 2, $case->[1], $case->[1]);
	}

	my $sql = use_database($node, 'settings');
	my $settings = $sql->(q{LOAD 'migrator'; SELECT name || ' = "' || setting || '"' FROM pg_settings WHERE name ^@ 'migrator.'});
	like($settings, qr/migrator.lint = "warn"/, 'there are settings');
	enter('migrator.ini' => $settings, '.env' => "not read unless it is named\n");
	is(migrator('status')->{err}, '', 'and the file can hold each of them');
};

subtest 'redo --watch on a terminal' => sub {
	my $sql = use_database($node, 'watched');
	my ($keys, $screen) = ('', '');

	enter('migrator.ini' => "folders = m\n", 'm/1_a.sql' => native('CREATE TABLE a ()', 'DROP TABLE a'));
	my $process = IPC::Run::start([qw(migrator redo --watch --color never)], '<pty<', \$keys, '>pty>', \$screen,
		IPC::Run::timeout($PostgreSQL::Test::Utils::timeout_default));
	my $await = sub {
		my ($pattern) = @_;

		$process->pump until $screen =~ $pattern;
		return substr $screen, 0, length $screen, '';
	};
	like($await->(qr{\[y/N\]}), qr/with their data/, 'it asks once');
	$keys = "y\n";
	like($await->(qr/watching/), qr/applied app:1 a/, 'applies what is pending');
	write_files('.', 'm/1_a.sql' => native('CREATE TABLE b (oops)', 'DROP TABLE b'));
	like($await->(qr/watching/), qr/undid app:1 a.*syntax error/s, 'outlives an error');
	write_files('.', 'm/1_a.sql' => native('CREATE TABLE b (n int)', 'DROP TABLE b'));
	$await->(qr/watching/);
	is($sql->(q{SELECT to_regclass('a'), to_regclass('b')}), '|b', 'and applies each save');
	$process->signal('INT');
	$process->finish;
};

subtest 'the manual page and completions' => sub {
	my $bash = folder(completion => migrator(qw(describe bash))->{out}) . '/completion';
	my $complete = sub { (run_command([ 'bash', '-c', '. "$0"; COMP_WORDS=(migrator "$@"); COMP_CWORD=$#; _migrator; echo "${COMPREPLY[*]}"', $bash, @_ ]))[0] };

	is(join('|', $complete->('roll'), $complete->(qw(migrate --cr)), $complete->(qw(drift --watch r))), 'rollback|--create|refuse', 'bash');
	like(migrator(qw(describe zsh))->{out}, qr/\A#compdef migrator.*'--since=\[/s, 'zsh');
	like(migrator(qw(describe man))->{out}, qr/\A\.TH MIGRATOR 1.*\.SS "migrator test\\-down/s, 'man');
};

chdir $home or die $!;
done_testing();
