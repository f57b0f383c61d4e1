# Follows docs/tutorial.md, and the README's run, and compares what each command prints.
use strict;
use warnings;

use Cwd qw(getcwd);
use IPC::Run;
use Migrator qw(new_server);
use MigratorCommand qw(folder write_files);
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
}
chdir $home or die "cannot enter $home: $!";

done_testing();
