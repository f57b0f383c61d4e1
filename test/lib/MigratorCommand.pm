package MigratorCommand;

# What the tests of the migrator command share.

use strict;
use warnings;

use Exporter qw(import);
use File::Basename qw(dirname);
use File::Path qw(make_path);
use IPC::Run;
use JSON::PP qw(decode_json);
use PostgreSQL::Test::Utils;
use Test::More ();

our @EXPORT_OK = qw(use_database folder write_files native start await migrator as_json fails on_terminal);

# A shell has its background jobs ignore Ctrl-C, which the commands would inherit.
## no critic (RequireLocalizedPunctuationVars)
$SIG{INT} = 'DEFAULT' if ($SIG{INT} // q{}) eq 'IGNORE';
## use critic

# Makes an empty database, without the extension, and points the PG* variables at it.
sub use_database
{
	my ($node, $name, $options) = @_;

	$node->safe_psql('postgres', "CREATE DATABASE $name " . ($options // ''));
	## no critic (RequireLocalizedPunctuationVars)
	@ENV{qw(PGHOST PGPORT PGDATABASE)} = ($node->host, $node->port, $name);
	## use critic
	return sub { $node->safe_psql($name, shift) };
}

sub write_files
{
	my ($folder, %files) = @_;

	while (my ($path, $bytes) = each %files)
	{
		make_path(dirname("$folder/$path"));
		open my $file, '>:raw', "$folder/$path" or die "cannot write $path: $!";
		print {$file} $bytes;
		close $file or die "cannot write $path: $!";
	}
	return $folder;
}

sub folder
{
	my (%files) = @_;

	return write_files(PostgreSQL::Test::Utils::tempdir(), %files);
}

# The text of a file in the native format
sub native
{
	my ($up, $down) = @_;

	return "-- upgrade\n$up;\n" . (defined $down ? "-- rollback\n$down;\n" : "-- irreversible\n");
}

# Starts the command. A reference among the arguments is its standard input.
sub start
{
	my (@arguments) = @_;
	my ($input) = ((grep { ref } @arguments), \'');
	my $run = { out => '', err => '' };

	$run->{process} = IPC::Run::start([ $ENV{PG_TEST_COMMAND} // 'migrator', grep { !ref } @arguments ],
		'<', $input, '>', \$run->{out}, '2>', \$run->{err},
		IPC::Run::timeout($PostgreSQL::Test::Utils::timeout_default));
	return $run;
}

# Returns its exit code, output and messages.
sub await
{
	my ($run) = @_;

	$run->{process}->finish;
	my $status = ($run->{process}->full_results)[0];
	return { code => $status & 127 ? "signal $status" : $status >> 8, out => $run->{out}, err => $run->{err} };
}

sub migrator
{
	my (@arguments) = @_;

	return await(start(@arguments));
}

sub as_json
{
	my (@arguments) = @_;

	return decode_json(migrator(@arguments, '--json')->{out});
}

# Tests the exit code, and the messages against a pattern.
sub fails
{
	my ($arguments, $code, $pattern, $name) = @_;
	my $run = migrator(@$arguments);

	local $Test::Builder::Level = $Test::Builder::Level + 1;
	return Test::More::like("$run->{code} $run->{err}", qr/^$code .*$pattern/s, $name);
}

# Returns all that it wrote to a terminal. Once that fits the pattern, the action is called.
sub on_terminal
{
	my ($arguments, $pattern, $action) = @_;
	my ($keys, $screen) = ('', '');

	local $ENV{TERM} = 'xterm';
	delete local @ENV{qw(NO_COLOR PG_COLOR)};
	my $process = IPC::Run::start([ 'migrator', @$arguments ], '<pty<', \$keys, '>pty>', \$screen,
		IPC::Run::timeout($PostgreSQL::Test::Utils::timeout_default));
	$process->pump while $pattern && $screen !~ $pattern;
	$keys .= $action->() if $action;
	$process->finish;
	return $screen;
}

1;
