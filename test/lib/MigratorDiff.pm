package MigratorDiff;

# What the tests of diffs share. The judge is pg_dump.

use strict;
use warnings;

use Exporter qw(import);
use Migrator qw(literal);
use PostgreSQL::Test::Utils;

our @EXPORT_OK = qw(statements_of differences snapshot_of diff_of);

# The statements of a dump, as a set. The order of a table's columns does not count.
sub statements_of
{
	my ($node, $database) = @_;
	my ($dump, $errors) = run_command([ 'pg_dump', '--schema-only', '--exclude-schema=migrator', $node->connstr($database) ]);
	my %statements;

	die "pg_dump failed: $errors" if $errors ne '';
	$dump =~ s/^(--|\\(un)?restrict|(CREATE|COMMENT ON) EXTENSION .*migrator).*\n//mg;

	# The server writes a list of varchar values with other casts each time it is read back.
	$dump =~ s{^(.*ARRAY\[.*::character varying.*)$}{$1 =~ s/::text(\[\])?|[()]//gr}mge;
	for my $statement (split /;\n+/, $dump =~ s/^\s+//r)
	{
		$statement = join "\n", sort map { s/,$//r } split /\n/, $statement if $statement =~ /^CREATE (\w+ )?TABLE/;
		$statements{$statement} = 1;
	}
	return \%statements;
}

# What one set has and the other lacks
sub differences
{
	my ($got, $expected) = @_;

	return join "\n", (map { "unexpected: $_" } sort grep { !$expected->{$_} } keys %$got),
	  map { "missing: $_" } sort grep { !$got->{$_} } keys %$expected;
}

sub snapshot_of
{
	my ($node, $database) = @_;

	return $node->safe_psql($database, 'SELECT migrator.snapshot()');
}

sub diff_of
{
	my ($node, $database, $target, $renames) = @_;

	return $node->safe_psql($database,
		'SELECT migrator.diff_script(migrator.snapshot(), ' . literal($target) . ', ' . literal($renames // '{}') . ')');
}

1;
