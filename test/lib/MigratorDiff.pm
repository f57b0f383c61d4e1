package MigratorDiff;

# What the tests of diffs share. The judge is pg_dump.

use strict;
use warnings;

use Exporter qw(import);
use IPC::Run;

our @EXPORT_OK = qw(read_cases parse_dump statements_of differences snapshot_of diff_of);

# The cases of diff_pairs.txt that a version can run, each with a name and two scripts
sub read_cases
{
	my ($version) = @_;
	open my $file, '<', 'test/t/diff_pairs.txt' or die "cannot read the cases: $!";
	my (undef, @texts) = split /^= /m, do { local $/ = undef; <$file> };
	my @cases;

	close $file;
	for my $text (@texts)
	{
		my ($name, $since, $lines) = $text =~ /\A(\w+) ?(\d*)\n(.*)/s;

		next if $since && $since > $version;
		$lines = "CREATE SCHEMA $name; SET search_path = $name;\n" . $lines =~ s/\@/$name/gr;
		push @cases, { name => $name, old => $lines =~ s/^\+.*\n//mgr =~ s/^- //mgr, new => $lines =~ s/^-.*\n//mgr =~ s/^\+ //mgr };
	}
	return @cases;
}

# The statements of a dump, as a set. The order of a table's columns does not count.
sub parse_dump
{
	my ($dump) = @_;
	my %statements;

	$dump =~ s/^(--|\\(un)?restrict|(CREATE|COMMENT ON) EXTENSION .*migrator).*\n//mg;

	# Once it is read back, a list of varchar values has other casts, and a NULL in a UNION a name.
	$dump =~ s{^(.*ARRAY\[.*::character varying.*)$}{$1 =~ s/::text(\[\])?|[()]//gr}mge;
	$dump =~ s/^( +NULL::integer) AS int4$/$1/mg;
	for my $statement (split /;\n+/, $dump =~ s/^\s+//r)
	{
		$statement = join "\n", sort map { s/,$//r } split /\n/, $statement if $statement =~ /^CREATE (\w+ )?TABLE/;
		$statements{$statement} = 1;
	}
	return \%statements;
}

sub statements_of
{
	my ($node, $database) = @_;
	my ($dump, $errors) = ('', '');

	IPC::Run::run([ 'pg_dump', '--schema-only', '--exclude-schema=migrator', $node->connstr($database) ], '>', \$dump, '2>', \$errors)
	  or die "pg_dump failed: $errors";
	return parse_dump($dump);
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
	my ($node, $database, $target) = @_;

	return $node->safe_psql($database, "SELECT migrator.diff_script(migrator.snapshot(), \$target\$$target\$target\$)");
}

1;
