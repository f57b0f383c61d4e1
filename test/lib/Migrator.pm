package Migrator;

# What the TAP tests share.

use strict;
use warnings;

use Exporter qw(import);
use IPC::Run;
use PostgreSQL::Test::Cluster;
use PostgreSQL::Test::Utils;
use Time::HiRes qw(sleep);

our @EXPORT_OK =
  qw(new_server new_database literal register schema_of spawn send_sql finish await_true);

# A running server. The options are lines for postgresql.conf.
sub new_server
{
	my ($name, @options) = @_;
	my $node = PostgreSQL::Test::Cluster->new($name);

	$node->init(allows_streaming => 1, extra => [ '--encoding=UTF8', '--no-locale' ]);
	$node->append_conf('postgresql.conf', join "\n", 'log_statement = none',
		'max_connections = 40', 'shared_buffers = 32MB', @options);
	$node->start;
	return $node;
}

# An empty database with the extension in it, in place of any of that name
sub new_database
{
	my ($node, $name) = @_;

	$node->safe_psql('postgres',
		"SET client_min_messages = warning; DROP DATABASE IF EXISTS $name (FORCE); CREATE DATABASE $name");
	$node->safe_psql($name, 'CREATE EXTENSION migrator');
	return $name;
}

sub literal
{
	my ($text) = @_;

	return 'NULL' unless defined $text;
	return q{'} . ($text =~ s/'/''/gr) . q{'};
}

# The SQL that registers a migration; @more holds further arguments, as SQL.
sub register
{
	my ($namespace, $serial, $up, $down, @more) = @_;

	return 'SELECT migrator.register('
	  . join(', ', literal($namespace), $serial, "'m$serial'", literal($up), literal($down), @more)
	  . ");\n";
}

# What pg_dump says of everything but the extension
sub schema_of
{
	my ($node, $database, @options) = @_;
	my ($dump, $errors) = run_command(
		[   'pg_dump', '--exclude-schema=migrator', '--extension=plpgsql',
			@options ? @options : '--schema-only', $node->connstr($database)
		]);

	die "pg_dump failed: $errors" if $errors ne '';
	return join "\n", grep { !/^(--|\\(un)?restrict|$)/ } split /\n/, $dump;
}

# A psql in the background, which goes on after an error and stays connected until finish()
sub spawn
{
	my ($connstr, $sql) = @_;
	my $client = { in => '', out => '', err => '' };

	$client->{process} = IPC::Run::start(
		[ 'psql', '-XAtq', '-v', 'VERBOSITY=verbose', '-d', $connstr ],
		'<', \$client->{in}, '>', \$client->{out}, '2>', \$client->{err},
		IPC::Run::timeout($PostgreSQL::Test::Utils::timeout_default));
	send_sql($client, $sql);
	return $client;
}

# Returns once psql has the text or, given a pattern, once it has printed that on either stream.
sub send_sql
{
	my ($client, $sql, $until) = @_;

	$client->{in} .= "$sql\n";
	$client->{process}->pump_nb while length $client->{in};
	$client->{process}->pump while $until && "$client->{out}$client->{err}" !~ $until;
	return;
}

# Waits for psql to end, and returns its output and its messages.
sub finish
{
	my ($client) = @_;

	$client->{process}->finish;
	chomp $client->{out};
	return ($client->{out}, $client->{err});
}

# The query is an argument, since a psql that cannot connect yet would break a pipe to it.
sub await_true
{
	my ($node, $database, $query) = @_;
	my $deadline = time + $PostgreSQL::Test::Utils::timeout_default;

	until ((run_command([ 'psql', '-XAt', '-d', $node->connstr($database), '-c', $query ]))[0] eq 't')
	{
		die "timed out waiting for: $query" if time > $deadline;
		sleep 0.05;
	}
	return;
}

1;
