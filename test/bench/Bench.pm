package Bench;

# Timing commands, watching the server's memory, and printing ratios.

use strict;
use warnings;

use Exporter qw(import);
use IPC::Run;
use List::Util qw(max);
use Time::HiRes qw(time sleep);

our @EXPORT_OK = qw(output_of sql write_file put_aside drop_spent fresh_database race peak_memory heading verdict);

sub output_of
{
	my (@command) = @_;
	my ($out, $err);

	IPC::Run::run(\@command, '<', \undef, '>', \$out, '2>', \$err) or die "@command failed: " . substr($err . $out, -2000);
	chomp $out;
	return $out;
}

sub sql
{
	my ($database, @statements) = @_;

	return output_of(qw(psql -XAtq -v ON_ERROR_STOP=1 -d), $database, map { ('-c', $_) } @statements);
}

sub write_file
{
	my ($path, @text) = @_;

	open my $file, '>', $path or die "$path: $!";
	print {$file} @text;
	close $file or die "$path: $!";
	return $path;
}

# Databases are put aside and dropped between cases. For some seconds after many
# files are deleted, ext4 is slow to create new ones, whoever the contender.
my $spent = 0;

sub put_aside
{
	my ($name) = @_;

	return sql('postgres', qq{DO \$\$BEGIN ALTER DATABASE "$name" RENAME TO spent} . ++$spent . '; EXCEPTION WHEN invalid_catalog_name THEN END$$');
}

sub drop_spent
{
	my @names = split /\n/, sql('postgres', q{SELECT datname FROM pg_database WHERE datname ~ '^spent'});

	return unless @names;
	sql('postgres', map { "DROP DATABASE $_" } @names);
	output_of('sync');
	return sleep 7;
}

# The database "bench", as a copy of another, with no checkpoint owing
sub fresh_database
{
	my ($template) = @_;

	put_aside('bench');
	return sql('postgres', "CREATE DATABASE bench TEMPLATE $template STRATEGY file_copy", 'CHECKPOINT');
}

# No pipe of ours is in the way: what the command prints goes to a file.
sub start
{
	my (@command) = @_;
	my $pid = fork // die "fork: $!";

	return $pid if $pid;
	open STDIN, '<', '/dev/null' or die $!;
	open STDOUT, '>', "$ENV{WORK}/output" or die $!;
	open STDERR, '>&', \*STDOUT or die $!;
	exec @command or die "@command: $!";
}

sub seconds
{
	my (@command) = @_;
	my $started = time;

	waitpid start(@command), 0;
	my ($status, $elapsed) = ($?, time - $started);
	die "@command failed: " . output_of('tail', "$ENV{WORK}/output") if $status;
	return $elapsed;
}

# A system may have dropped from its cache the files that a command names, while others ran.
sub read_ahead
{
	my (@command) = @_;
	my @paths = grep { -e && $_ ne $ENV{PGHOST} } map { m{^(/.*?)(?:/\*)?$} } @command;

	return @paths ? output_of('find', @paths, qw(-type f -exec cksum {} +)) : undef;
}

sub schema
{
	my @ignored = qw(schema_migrations pgmigrations pgmigrations_id_seq schemaversion);

	return join "\n", grep { !/^(--|\\|$)/ } split /\n/,
	  output_of(qw(pg_dump -s -N migrator -N sqitch -e plpgsql), (map { ('-T', $_) } @ignored), 'bench');
}

# Times contenders in turn, several times over, and returns each one's median.
# A contender has a name and a command, and perhaps a template to start from, a
# function to call first, and a number of runs of its own. With same_schema,
# all must leave the same one.
sub race
{
	my ($options, @contenders) = @_;
	my (%times, %medians, $expected);

	for my $run (1 .. $options->{runs})
	{
		for my $contender (grep { $run <= ($_->{runs} // $run) } @contenders)
		{
			fresh_database($contender->{template}) if $contender->{template};
			$contender->{before}->() if $contender->{before};
			read_ahead(@{ $contender->{command} });
			push @{ $times{ $contender->{name} } }, seconds(@{ $contender->{command} });
			next unless $run == 1 && $options->{same_schema};
			my $schema = schema();
			die "$contender->{name} ends with another schema" if $schema ne ($expected //= $schema);
		}
	}
	for my $name (map { $_->{name} } @contenders)
	{
		my @sorted = sort { $a <=> $b } @{ $times{$name} };

		$medians{$name} = $sorted[ $#sorted / 2 ];
		printf "  %-34s %9.3f s   (%.3f to %.3f, %d runs)\n", $name, $medians{$name}, @sorted[ 0, -1 ], scalar @sorted;
	}
	return \%medians;
}

sub read_proc
{
	my ($path) = @_;

	open my $file, '<', "/proc/$path" or return q{};
	my $text = do { local $/ = undef; <$file> };
	close $file;
	return $text // q{};
}

# The most private memory, in MB, that any server process has while a command runs.
# It is sampled every 2 ms, and leaves out shared buffers.
sub peak_memory
{
	my (@command) = @_;
	my ($postmaster) = sql('postgres', q{SELECT pg_read_file('postmaster.pid')}) =~ /(\d+)/;
	my $pid = start(@command);
	my $peak = 0;

	until (waitpid $pid, 1)
	{
		$peak = max $peak, map { read_proc("$_/status") =~ /RssAnon:\s*(\d+)/ } split q{ }, read_proc("$postmaster/task/$postmaster/children");
		sleep 0.002;
	}
	die "@command failed" if $?;
	return $peak / 1024;
}

sub heading
{
	my ($text) = @_;

	return print "\n$text\n";
}

# The bound is "at most" or "at least".
sub verdict
{
	my ($what, $value, $bound, $target) = @_;
	my $met = $bound eq 'at most' ? $value <= $target : $value >= $target;

	return printf "  => %-52s %8.2f   %s: %s %s\n", $what, $value, $met ? 'met' : 'MISSED', $bound, $target;
}

1;
