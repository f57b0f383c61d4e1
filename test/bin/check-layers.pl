#!/usr/bin/env perl
# Checks that each folder under src/ includes only from those before it, and that no
# modules include each other. The order is that of the table in docs/architecture.md.
use strict;
use warnings;

use File::Find qw(find);

sub lines_of
{
	my ($path) = @_;

	open my $file, '<', $path or die "cannot read $path: $!";
	my @lines = <$file>;
	close $file or die "cannot read $path: $!";
	return @lines;
}

my @layers = ('', map { m{^\| `(\w+)/` \|} } lines_of('docs/architecture.md'));
my %rank = map { $layers[$_] => $_ } 0 .. $#layers;
my (@files, %includes, %state, @faults);

sub layer_of
{
	my ($module) = @_;

	return $module =~ m{^(\w+)/} ? $1 : '';
}

sub visit
{
	my ($module, @path) = @_;

	push @faults, 'these include each other: ' . join ' -> ', @path[ $state{$module} .. $#path ], $module
	  if ($state{$module} // -1) >= 0;
	return if defined $state{$module};
	$state{$module} = @path;
	visit($_, @path, $module) for sort keys %{ $includes{$module} };
	$state{$module} = -1;
	return;
}

find({ no_chdir => 1, wanted => sub { push @files, $_ if /\.[ch]$/ } }, 'src');
for my $file (sort @files)
{
	my $module = $file =~ s{^src/|\.[ch]$}{}gr;
	my $layer = layer_of($module);

	# The command sees no header of the extension's.
	my $root = $layer eq 'cli' ? 'cli/' : '';

	push @faults, "$file: its folder is not in docs/architecture.md" unless defined $rank{$layer};
	for my $name (map { /^#include "(.*)\.h"/ } lines_of($file))
	{
		push @faults, "$file: includes $name.h by a relative path" if $name =~ /\.\./;
		next if !-e "src/$root$name.h" || "$root$name" eq $module;
		$includes{$module}{"$root$name"} = 1;
		push @faults, "$file: includes $name.h, which is in a later layer"
		  if ($rank{ layer_of("$root$name") } // 0) > ($rank{$layer} // @layers);
	}
}
visit($_) for sort keys %includes;

print "$_\n" for @faults;
exit(@faults ? 1 : 0);
