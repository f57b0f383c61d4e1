package Generator::Random;

# Choices that follow from a seed. Perl's own generator is the same on every platform.

use strict;
use warnings;

use Digest::MD5 qw(md5);
use Exporter    qw(import);
use List::Util  qw(sum);

our @EXPORT_OK = qw(start_from chance between pick weighted);

# Seeds that are close together would otherwise begin with nearly the same numbers.
sub start_from
{
	my ($seed) = @_;

	srand unpack 'N', md5($seed);
	return;
}

sub chance
{
	my ($percent) = @_;

	return rand(100) < $percent ? 1 : 0;
}

sub between
{
	my ($least, $most) = @_;

	return $least + int rand($most - $least + 1);
}

# One of the choices, or undef if there is none
sub pick
{
	my (@choices) = @_;

	return $choices[ rand @choices ];
}

# One of some arrays, each of which starts with its weight
sub weighted
{
	my (@choices) = @_;
	my $point = rand sum map { $_->[0] } @choices;

	for my $choice (@choices)
	{
		return $choice if ($point -= $choice->[0]) < 0;
	}
	return $choices[-1];
}

1;
