package Generator::Case;

# One trial: the statements that make a schema with rows, and those of a migration.

use strict;
use warnings;

use Exporter          qw(import);
use Generator::Random qw(start_from chance);
use Generator::Schema;
use Generator::Statements qw(migration_for);

our @EXPORT_OK = qw(case_of script_of case_as_sql);

# The options are Generator::Schema's.
sub case_of
{
	my ($seed, %options) = @_;

	start_from($seed);
	my $schema = Generator::Schema->new(is_superuser => chance(75), %options);
	my @tables = map { +{ %$_, columns => [ map { +{%$_} } @{ $_->{columns} } ] } } @{ $schema->{tables} };
	my @up = migration_for($schema);

	return { %options, seed => $seed, setup => $schema->{sql}, up => \@up, tables => \@tables, role => $schema->{is_superuser} ? undef : 'author' };
}

sub script_of
{
	my (@statements) = @_;

	return join q{}, map { "$_;\n" } @statements;
}

# For psql, as a superuser in an empty database
sub case_as_sql
{
	my ($case) = @_;

	return "CREATE EXTENSION migrator;\n"
	  . ($case->{role} ? "CREATE ROLE author; GRANT ALL ON SCHEMA public TO author; SELECT migrator.grant_access('author', 'migrate'); SET ROLE author;\n" : q{})
	  . script_of(@{ $case->{setup} })
	  . "SELECT migrator.register('app', 1, 'm', \$up\$\n" . script_of(@{ $case->{up} }) . "\$up\$);\n"
	  . "SET migrator.online = on; SET migrator.online_min_size = 0;\nCALL migrator.deploy();\n";
}

1;
