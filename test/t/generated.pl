# Runs the generator's first seeds online and plainly. "make soak" runs any number of them.
use strict;
use warnings;

use Generator::Judge;
use Generator::Server;
use Generator::Tally qw(run_seeds is_fault describe_fault summary_of);
use Migrator         qw(new_server);
use Test::More;

my $node = new_server('main', 'autovacuum = off', 'restart_after_crash = on');
my $judge = Generator::Judge->new(Generator::Server->new($node->host, $node->port), 'generated');

# Returns the verdicts.
sub try_seeds
{
	my ($name, $with_clients, $count) = @_;
	my @verdicts = run_seeds($judge, $with_clients, 1 .. $count);
	my @faults = grep { is_fault($_) } @verdicts;

	note summary_of(@verdicts);
	is(join(q{ }, map { $_->{seed} } @faults), q{}, "$name: no seed ends wrong") or diag describe_fault($judge, $faults[0]);
	cmp_ok(scalar(grep { $_->{is_online} } @verdicts), '>', $count / 2, "$name: most run online");
	return @verdicts;
}

my @verdicts = try_seeds('alone', 0, 400);
cmp_ok(scalar(grep { $_->{outcome} eq 'refused' } @verdicts), '<=', @verdicts / 5, 'at most a fifth are refused');

try_seeds('with clients', 1, 12);

done_testing();
