#!/usr/bin/env perl
# usage: check-links.pl [FILE...]
# Checks that each relative link in the Markdown leads to a file, and each anchor to a
# heading. With no FILE it checks all pages, and that the manual's index lists each.
use strict;
use warnings;

use File::Basename qw(basename dirname);
use File::Find qw(find);

# The lines of a page, with those in fenced blocks left empty
sub prose_of
{
	my ($path) = @_;

	open my $file, '<:encoding(UTF-8)', $path or die "cannot read $path: $!";
	my $text = do { local $/ = undef; <$file> };
	close $file or die "cannot read $path: $!";
	$text =~ s{(^ *```.*?^ *```$)}{$1 =~ tr/\n//cdr}msge;
	return split /\n/, $text;
}

# The anchors that GitHub gives to a page's headings. It numbers one that is repeated.
sub anchors_of
{
	my ($path) = @_;
	my (%anchors, %seen);

	for my $heading (map { /^#+ +(.*?) *$/ } prose_of($path))
	{
		my $anchor = lc($heading) =~ s/\]\([^)]*\)|[^\w -]//gr =~ tr/ /-/r;
		my $repeats = $seen{$anchor}++;

		$anchors{ $repeats ? "$anchor-$repeats" : $anchor } = 1;
	}
	return \%anchors;
}

# The targets of a line's links and link definitions, but for those with a scheme
sub targets_in
{
	my ($line) = @_;

	$line =~ s/`[^`]*`//g;
	return grep { !/^[a-z][a-z+.-]*:/i } $line =~ /\]\(([^)\s]*)/g, $line =~ /^\[[^]]+\]: +(\S+)/;
}

my @pages = @ARGV;
my (%anchors, @faults);

if (!@pages)
{
	my %listed = map { $_ => 1 } 'README.md', map { targets_in($_) } prose_of('docs/README.md');

	@pages = glob '*.md';
	find({ no_chdir => 1, wanted => sub { push @pages, $_ if /\.md$/ && !m{/node_modules/} } }, qw(docs examples));
	push @faults, map { "$_: not in docs/README.md" } grep { !$listed{ basename($_) } } glob 'docs/*.md';
}
for my $page (sort @pages)
{
	my @lines = prose_of($page);

	for my $number (1 .. @lines)
	{
		for my $target (targets_in($lines[ $number - 1 ]))
		{
			my ($name, $anchor) = $target =~ /^([^#]*)(?:#(.*))?$/;
			my $path = $name eq q{} ? $page : dirname($page) . "/$name";

			if ($target eq q{} || !-e $path)
			{
				push @faults, "$page:$number: no such file: $target";
			}
			elsif (defined $anchor && $path =~ /\.md$/ && !($anchors{$path} //= anchors_of($path))->{$anchor})
			{
				push @faults, "$page:$number: no such heading: $target";
			}
		}
	}
}

print "$_\n" for @faults;
exit(@faults ? 1 : 0);
