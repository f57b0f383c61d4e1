# Follows docs/tutorial.md, and the README's run, and compares what each command prints.
use strict;
use warnings;

use Cwd qw(getcwd);
use IPC::Run;
use Migrator qw(new_server await_true);
use MigratorCommand qw(folder write_files migrator native);
use PostgreSQL::Test::Utils;
use Test::More;

my $node = new_server('main');
my $home = getcwd();

local @ENV{qw(PGHOST PGPORT PAGER GIT_CONFIG_GLOBAL)} = ($node->host, $node->port, 'cat',
	folder(config => "[user]\nname = test\nemail = test\@example.org\n") . '/config');
delete local @ENV{qw(PGDATABASE GITHUB_ACTIONS)};

# What differs from one machine and moment to the next
sub steady
{
	my ($text) = @_;

	return $text =~ s/\d{4}-\d\d-\d\dT[\d:+-]+/TIME/gr =~ s/ on \S+:\d+, as role ".*"/ on SERVER/gr;
}

# Deploys the tutorial's project while pgbench writes, and mirrors those writes in a control table.
# Each column that allows NULL has nothing else.
sub deploy_under_traffic
{
	my $sql = sub { $node->safe_psql('busy', shift) };
	my $printed = q{};

	local $ENV{DATABASE_URL} = 'postgresql:///busy';
	write_files('.', 'migrations/0005_limit.sql' => native('ALTER TABLE products ALTER description TYPE varchar(200), ADD seen uuid', q{}),
		'traffic' => "\\set i random(1, 50000)\nWITH p AS (UPDATE products SET price = price + 1 WHERE id = :i)"
		  . " UPDATE control SET price = price + 1 WHERE id = :i;\n");
	migrator(qw(up --create --to 1));
	$sql->(q{INSERT INTO products (title, price) SELECT i, i FROM generate_series(1, 50000) i;
		CREATE TABLE control AS TABLE products; CREATE INDEX ON control (id)});
	my $clients = IPC::Run::start([qw(pgbench -n -c2 -R500 -T3600 -f traffic busy)], '<', \undef, '>&', \$printed);
	await_true($node, 'busy', 'SELECT sum(price - id) > 0 FROM control');
	is(scalar(() = migrator(qw(plan --sql --online))->{out} =~ /copy the table/g), 2, 'two of its migrations copy the table');
	like(migrator(qw(up --online))->{out}, qr/Applied 4 migrations/, 'it is deployed online under pgbench');
	$clients->signal('ALRM');
	ok($clients->finish, 'no client fails') or diag $printed;
	is($sql->('SELECT count(*), count(description), min(pg_typeof(stock)::text) FROM products JOIN control USING (id, title, price)'),
		'50000|0|bigint', 'and no write is lost');
	return;
}

# A block that follows a line with only a file's name in it is that file.
for my $page (qw(docs/tutorial.md README.md))
{
	my $text = slurp_file("$home/$page");

	chdir folder() or die "cannot enter a folder: $!";
	$node->safe_psql('postgres', 'DROP DATABASE IF EXISTS shop');
	while ($text =~ /^(?:`(\S+)`:\n\n)?```(\w+)\n(.*?)^```$/msg)
	{
		my ($file, $language, $block) = ($1, $2, $3);

		write_files('.', $file => $block) if defined $file;
		for my $step ($language eq 'console' ? split /^(?=\$ )/m, $block : ())
		{
			my ($command, $expected) = $step =~ /\A\$ (.*?)\n(.*)/s;
			my $printed;

			IPC::Run::run([ 'bash', '-c', "exec 2>&1; $command" ], '<', \undef, '>', \$printed);
			is(steady($printed), steady($expected), "$page: $command");
		}
	}
	deploy_under_traffic() if $page =~ /tutorial/;
}
chdir $home or die "cannot enter $home: $!";

done_testing();
