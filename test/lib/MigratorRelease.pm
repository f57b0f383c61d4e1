package MigratorRelease;

# Running the library and the command of an earlier release, which "make upgradecheck" builds.

use strict;
use warnings;

use Exporter qw(import);
use File::Copy qw(copy);
use MigratorCommand qw(migrator);
use PostgreSQL::Test::Utils;

our @EXPORT_OK = qw(find_release install_release install_current old_command current_version);

my ($release, $library);

# Chooses the release for all below, or returns false if there is no build of it.
sub find_release
{
	my ($version) = @_;

	return $release = $ENV{PG_TEST_RELEASES} && "$ENV{PG_TEST_RELEASES}/$version";
}

sub current_version
{
	return (slurp_file('migrator.control') =~ /default_version = '(.*)'/)[0];
}

# For the connections that are made from now on
sub install_release
{
	my ($node) = @_;

	$library = $node->safe_psql('postgres', q{SELECT setting FROM pg_config WHERE name = 'PKGLIBDIR'}) . '/migrator.so';
	rename $library, "$library.new" or die "cannot move $library: $!";
	copy("$release/migrator.so", $library) or die "cannot install the release: $!";
	return;
}

sub install_current
{
	rename "$library.new", $library or die "cannot restore $library: $!";
	return;
}

END { rename "$library.new", $library if $library && -e "$library.new" }

sub old_command
{
	my (@arguments) = @_;

	local $ENV{PG_TEST_COMMAND} = "$release/src/cli/migrator";
	return migrator(@arguments);
}

1;
