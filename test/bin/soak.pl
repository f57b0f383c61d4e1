# usage: soak.pl PORT...
# Runs the generator's seeds, with one process for each of the throwaway servers in PGHOST.
# SEED is the first, and ROUNDS their number. CLIENTS=1 runs clients meanwhile. SHOW is how
# many faults of each kind are shrunk and printed. PRINT=1 prints the cases and runs nothing.
use strict;
use warnings;

use Generator::Case qw(case_of case_as_sql);
use Generator::Judge;
use Generator::Server;
use Generator::Tally qw(run_seeds is_fault describe_fault summary_of);
use Storable         qw(store_fd fd_retrieve);
use Time::HiRes      qw(time);

my @ports = @ARGV or die "usage: soak.pl PORT...\n";
my $first = $ENV{SEED} // 1;
my @seeds = $first .. $first + ($ENV{ROUNDS} // 1000) - 1;
my $start = time;

sub judge_on
{
	my ($port) = @_;

	return Generator::Judge->new(Generator::Server->new($ENV{PGHOST}, $port), 'soak');
}

# Returns a pipe from which its verdicts can be read.
sub start_job
{
	my ($job) = @_;
	my $pid = open(my $pipe, '-|') // die "could not fork: $!";

	return $pipe if $pid;
	store_fd([ run_seeds(judge_on($ports[$job]), $ENV{CLIENTS}, grep { $_ % @ports == $job } @seeds) ], \*STDOUT);
	exit 0;
}

if ($ENV{PRINT})
{
	print "-- seed $_\n", case_as_sql(case_of($_)), "\n" for @seeds;
	exit 0;
}

my @verdicts = sort { $a->{seed} <=> $b->{seed} } map { @{ fd_retrieve($_) } } map { start_job($_) } 0 .. $#ports;
my @faults = grep { is_fault($_) } @verdicts;
my %shown;

STDOUT->autoflush(1);
print summary_of(@verdicts);
printf "%d seeds in %.0f s, %.1f a second\n", scalar @verdicts, time - $start, @verdicts / (time - $start);
my $judge = @faults && judge_on($ports[0]);
print "\n", describe_fault($judge, $_) for grep { $shown{ $_->{reason} }++ < ($ENV{SHOW} // 1) } @faults;
exit(@faults ? 1 : 0);
