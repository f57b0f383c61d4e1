package Generator::Shrink;

# Makes a failing case smaller, for as long as it fails for the same reason.

use strict;
use warnings;

use Exporter   qw(import);
use List::Util qw(first uniq);

our @EXPORT_OK = qw(shrink);

# Each way to make a case smaller is a function from one case to another.
sub without_statement
{
	my ($part, $statement) = @_;
	my $is_gone = $statement eq 'BEGIN' ? qr/\A(BEGIN|COMMIT)\z/ : qr/\A\Q$statement\E\z/;

	return sub { +{ %{ $_[0] }, $part => [ grep { !/$is_gone/ } @{ $_[0]{$part} } ] } };
}

sub edited
{
	my ($edit, @parts) = @_;

	return sub {
		my ($case) = @_;

		return { %$case, map { $_ => [ map { $edit->($_) } @{ $case->{$_} } ] } @parts };
	};
}

# A column has a line of its own wherever a table's columns are listed, except in an INSERT's list of names.
sub without_column
{
	my ($name) = @_;

	return edited(sub { $_[0] =~ s/\n\t, ($name .*|(.* AS )?$name$)//gmr =~ s/(INSERT INTO \w+ \(id[\w, ]*), $name\b/$1/gr }, 'setup', 'up');
}

sub without_table
{
	my ($name) = @_;

	return edited(sub { $_[0] =~ /\b$name(\b|_)/ ? () : $_[0] }, 'setup', 'up');
}

sub without_command
{
	my ($command) = @_;

	return edited(sub { $_[0] =~ s/\n\t, \Q$command\E$//mr =~ s/^(ALTER TABLE \w+ )\Q$command\E\n\t, /$1/r }, 'up');
}

sub ways_to_shrink
{
	my ($case) = @_;
	my $setup = join "\n", @{ $case->{setup} };

	return (map { without_statement('up', $_) } grep { $_ ne 'COMMIT' } reverse @{ $case->{up} }),
	  (map { without_command($_) } map { /^(?:ALTER TABLE \w+|\t,) (.*)/gm } grep { /\AALTER TABLE.*\n/ } @{ $case->{up} }),
	  sub { +{ %{ $_[0] }, role => undef } }, $case->{is_busy} ? () : (
		(map { without_table($_) } uniq $setup =~ /^CREATE TABLE (t\d+) /gm),
		(map { without_statement('setup', $_) } reverse @{ $case->{setup} }),
		(map { without_column($_) } uniq $setup =~ /^\t, (c\d+) /gm));
}

sub text_of
{
	my ($case) = @_;

	return join "\n", $case->{role} // q{}, @{ $case->{setup} }, @{ $case->{up} };
}

# Returns the small case and its verdict. All ways are tried at once, as that is much cheaper
# than one at a time. Those that work are then piled up, and the highest pile that works is kept.
sub shrink
{
	my ($judge, $case, $verdict) = @_;
	my $still_fails = sub { $_[0]{outcome} eq $verdict->{outcome} && $_[0]{reason} eq $verdict->{reason} };

	while (1)
	{
		my @ways = grep { text_of($_->($case)) ne text_of($case) } ways_to_shrink($case);
		my @verdicts = @ways ? $judge->verdicts(map { $_->($case) } @ways) : ();
		my @piles = ($case);

		push @piles, $ways[$_]->($piles[-1]) for grep { $still_fails->($verdicts[$_]) } 0 .. $#ways;
		shift @piles;
		@verdicts = @piles ? $judge->verdicts(@piles) : ();
		my $best = first { $still_fails->($verdicts[$_]) } reverse 0 .. $#piles;

		last if !defined $best;
		($case, $verdict) = ($piles[$best], $verdicts[$best]);
	}
	return ($case, $verdict);
}

1;
