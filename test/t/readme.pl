# Runs the examples in the README and in docs/tenants.md. The README's "make"
# commands are how CI runs everything.
use strict;
use warnings;

use Migrator qw(new_server new_database);
use PostgreSQL::Test::Utils;
use Test::More;

my $node = new_server('main');

sub blocks
{
	my ($file, $language) = @_;

	return join q{}, slurp_file($file) =~ /^```$language\n(.*?)^```$/msg;
}

# tutorial.pl runs the files and commands.
my $sql = blocks('README.md', 'sql') =~ s/\A.*?(?=CREATE EXTENSION)//sr;
my ($status, undef, $messages) = $node->psql('postgres', $sql);
is($status, 0, 'the SQL runs');
is_deeply([ $messages =~ /((?:NOTICE|WARNING|ERROR):.*)/g ], [ $sql =~ /^-- (NOTICE:.*)/mg ], 'and says what the README shows');

is($node->safe_psql('postgres', q{SELECT to_regclass('posts')}), 'posts', 'and has made its tables');
$node->command_ok([qw(migrator up examples/migrations)], 'the example folder applies');

like($node->safe_psql(new_database($node, 'shop'), blocks('docs/tenants.md', 'sql')), qr/^shop\|acme\|2\|0\|/m, 'the example of tenants runs');

my ($version) = slurp_file('migrator.control') =~ /default_version = '(.*)'/;
is_deeply([ slurp_file('META.json') =~ /^ {3}(?: {6})?"version": "(.*)"/mg ], [ $version, $version ], 'META.json has the version');

done_testing();
