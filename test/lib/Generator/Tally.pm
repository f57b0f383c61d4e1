package Generator::Tally;

# Runs a range of seeds, and counts and reports the verdicts.

use strict;
use warnings;

use Exporter          qw(import);
use Generator::Case   qw(case_of case_as_sql);
use Generator::Shrink qw(shrink);

our @EXPORT_OK = qw(run_seeds is_fault describe_fault summary_of);

my $CASES_TO_A_DATABASE = 40;
my @OUTCOMES = ('same', 'same failure', 'refused', 'wrong', 'crashed');

# A verdict for each seed, with its "seed". With clients, the tables have enough rows for them to meet the migration.
sub run_seeds
{
	my ($judge, $with_clients, @seeds) = @_;
	my @verdicts;

	while (my @some = splice @seeds, 0, $CASES_TO_A_DATABASE)
	{
		my @cases = map { case_of($_, $with_clients ? (is_busy => 1, rows => 1000) : ()) } @some;

		for my $verdict ($judge->verdicts(@cases))
		{
			my $case = shift @cases;

			push @verdicts, { %$verdict, seed => $case->{seed}, is_fault($verdict) ? (case => $case) : () };
		}
	}
	return @verdicts;
}

sub is_fault
{
	my ($verdict) = @_;

	return $verdict->{outcome} eq 'wrong' || $verdict->{outcome} eq 'crashed';
}

# The smallest form of its case, as SQL with the fault in a comment
sub describe_fault
{
	my ($judge, $found) = @_;
	my ($case, $verdict) = shrink($judge, $found->{case}, $found);

	return "seed $found->{seed}: $verdict->{outcome}: $verdict->{reason}\n$verdict->{detail}" =~ s/\s+\z//r =~ s/^/-- /gmr . "\n" . case_as_sql($case);
}

sub summary_of
{
	my (@verdicts) = @_;
	my $line = sub { sprintf "%6d %5.1f%%  %s\n", $_[0], 100 * $_[0] / @verdicts, $_[1] };
	my $text = q{};

	for my $outcome (@OUTCOMES)
	{
		my @those = grep { $_->{outcome} eq $outcome } @verdicts;
		my %seeds;

		push @{ $seeds{ $_->{reason} } }, $_->{seed} for grep { $_->{reason} } @those;
		$text .= $line->(scalar @those, $outcome);
		for my $reason (sort { @{ $seeds{$b} } <=> @{ $seeds{$a} } || $a cmp $b } keys %seeds)
		{
			$text .= $line->(scalar @{ $seeds{$reason} }, "    $reason (seed " . join(', ', grep { defined } @{ $seeds{$reason} }[ 0 .. 2 ]) . ')');
		}
	}
	return $text . $line->(scalar(grep { $_->{is_online} } @verdicts), 'ran an online form or a batch')
	  . $line->(scalar(grep { $_->{lint_objects} } @verdicts), 'were stopped by migrator.lint = error, and run again without it');
}

1;
