package Generator::Rows;

# The rows of a generated table. Each is a function of its id, so the server makes them.

use strict;
use warnings;

use Exporter qw(import);

our @EXPORT_OK = qw(value_of constant_of insert_rows);

# The expression for a column's value in the row whose id is the expression $id
sub value_of
{
	my ($column, $id) = @_;
	my $number = $column->{repeats} ? "($id % 3 + 1)" : $id;
	my $value = $column->{type}{value} =~ s/@/$number/gr;

	return "CASE WHEN $id % 4 = 1 THEN repeat(md5(($number)::text), 70) ELSE $value END" if $column->{is_toasted} && !$column->{nulls};
	$value = "repeat(md5(($number)::text), 70)" if $column->{is_toasted};
	return $column->{nulls} ? "CASE WHEN $id % $column->{nulls} <> 0 THEN $value END" : $value;
}

sub constant_of
{
	my ($type, $number) = @_;

	return '(' . $type->{value} =~ s/@/$number/gr . ')';
}

# Each column but the first has a line of its own, which the shrinker can take out.
sub insert_rows
{
	my ($table, $from, $to, $into) = @_;
	my @columns = grep { !$_->{is_generated} } @{ $table->{columns} };

	return sprintf "INSERT INTO %s (%s)%s SELECT i%s\n\tFROM generate_series(%s, %s) i", $into // $table->{name},
	  join(', ', 'id', map { $_->{name} } @columns), $table->{id} =~ /ALWAYS/ ? ' OVERRIDING SYSTEM VALUE' : q{},
	  join(q{}, map { "\n\t, " . value_of($_, 'i') . " AS $_->{name}" } @columns), $from, $to;
}

1;
