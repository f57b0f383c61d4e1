#!/usr/bin/env perl
# usage: check-macros.pl FILE.c...
# Finds arguments with a side effect that are given to a macro which does not evaluate them
# exactly once. Any call counts as a side effect, unless it is of a function listed here.
# The compiler's flags are in $flags.
use strict;
use warnings;

use File::Temp qw(tempfile);

# These only read, and give the same answer twice.
my %is_pure = map { $_ => 1 } qw(
  sizeof list_length strlen strspn strcspn);

my $group = qr/( \( (?: [^()]++ | (?-1) )* \) )/x;
my (%macros, %risks);

# Without comments and the contents of literals, and with each line where it was
sub read_code
{
	my ($file) = @_;

	open my $in, '<', $file or die "cannot read $file: $!\n";
	my $text = do { local $/ = undef; <$in> };
	close $in;
	return $text =~ s{ /\*.*?\*/ | "(?:\\.|[^"\\])*" | '(?:\\.|[^'\\])*' }{'0' . "\n" x ($& =~ tr/\n//)}gsexr;
}

# Each call in a text, inner ones too, as its name, its offset and its arguments
sub find_calls
{
	my ($text) = @_;
	my @calls;

	while ($text =~ /\b([A-Za-z_]\w*)(?=\s*$group)/g)
	{
		my ($name, $offset, $inside) = ($1, $-[0], substr $2, 1, -1);

		push @calls, [ $name, $offset, [ split_arguments($inside) ] ];
	}
	return @calls;
}

sub split_arguments
{
	my ($text) = @_;
	my @arguments = (q{});
	my $depth = 0;

	for my $token ($text =~ /([^(){},]+|.)/gs)
	{
		$depth += ($token =~ /^[({]/) - ($token =~ /^[)}]/);
		if ($token eq ',' && $depth == 0) { push @arguments, q{} }
		else { $arguments[-1] .= $token }
	}
	return @arguments;
}

# Whether a macro evaluates its argument at that position more than once, or only after a test
sub is_risky
{
	my ($name, $position) = @_;
	my $parameter = $macros{$name} && $macros{$name}{parameters}[$position] or return 0;
	my $key = "$name $position";

	return $risks{$key} if exists $risks{$key};
	$risks{$key} = 0;
	my $body = $macros{$name}{body} =~ s/\b(?:sizeof|typeof|__typeof|__typeof__)\s*$group|#+\s*\w+|\w+\s*##//gr;
	my $uses = () = $body =~ /\b\Q$parameter\E\b/g;

	return $risks{$key} = 1 if $uses > 1 || $body =~ /(?:\?|&&|\|\|).*\b\Q$parameter\E\b/;
	for my $call (find_calls($body))
	{
		my ($inner, undef, $arguments) = @$call;

		return $risks{$key} = 1 if grep { $arguments->[$_] =~ /\b\Q$parameter\E\b/ && is_risky($inner, $_) } keys @$arguments;
	}
	return 0;
}

sub has_side_effect
{
	my ($argument) = @_;

	return $argument =~ /\+\+|--/ || grep { !$is_pure{ $_->[0] } && !$macros{ $_->[0] } } find_calls($argument);
}

sub read_macros
{
	my (@files) = @_;
	my ($out, $all) = tempfile(SUFFIX => '.c', UNLINK => 1);
	my %seen;

	for my $file (@files)
	{
		open my $in, '<', $file or die "cannot read $file: $!\n";
		print {$out} grep { /^#include/ && !$seen{$_}++ } <$in>;
		close $in;
	}
	close $out;
	open my $in, '-|', 'gcc', '-dM', '-E', (split q{ }, $ENV{flags}), $all or die "cannot run gcc: $!\n";
	my @definitions = <$in>;
	close $in or die "gcc could not read the headers\n";
	for (@definitions, map { split /\n/, read_code($_) =~ s/\\\n//gr } @files)
	{
		$macros{$1} = { parameters => [ split /\s*,\s*/, $2 ], body => $3 } if /^#define (\w+)\(([^)]*)\)(.*)/;
	}
	return;
}

my $faults = 0;

read_macros(@ARGV);
for my $file (@ARGV)
{
	my $code = read_code($file);

	for my $call (find_calls($code))
	{
		my ($name, $offset, $arguments) = @$call;

		for my $position (grep { is_risky($name, $_) && has_side_effect($arguments->[$_]) } keys @$arguments)
		{
			printf "%s:%d: %s() may not evaluate this just once: %s\n", $file, 1 + (substr($code, 0, $offset) =~ tr/\n//),
			  $name, $arguments->[$position] =~ s/\s+/ /gr;
			$faults++;
		}
	}
}
exit($faults > 0);
