package Generator::Types;

# The types that generated columns have, and what can be done with each.

use strict;
use warnings;

use Exporter qw(import);
use Generator::Random qw(weighted);

our @EXPORT_OK = qw(any_type type_named);

# value     the type's value for the number "@". Unless it has "few", no two numbers share one.
# becomes   what ALTER TYPE can make of it. In a USING clause, "@" is the column.
# holds     a condition that all of those values meet
# methods   the index methods that take it, if not btree alone
# needs     the statement that creates the type
my @types = (
	[ 9, 'int', value => '@', holds => '@ >= 0', methods => [qw(btree hash brin)],
		becomes => [ 'bigint', 'bigint', 'numeric', 'text', 'bigint USING @ + 1', 'boolean USING @ > 2' ] ],
	[ 4, 'bigint', value => '@ * 1000', holds => '@ >= 0', becomes => [ 'int', 'numeric', 'text' ] ],
	[ 2, 'smallint', value => '@', holds => '@ >= 0', becomes => [ 'int', 'bigint' ] ],
	[ 3, 'numeric(10,2)', value => '@ * 1.25', holds => '@ >= 0', becomes => [ 'numeric(14,2)', 'numeric(12,4)', 'numeric', 'float8' ] ],
	[ 1, 'numeric', value => '@ / 8.0', holds => '@ >= 0', becomes => [ 'numeric(10,2)', 'text' ] ],
	[ 1, 'float8', value => '@ * 0.5', holds => '@ >= 0', becomes => [ 'numeric', 'real' ] ],
	[ 9, 'text', value => q{'v' || @}, holds => q{@ <> ''}, methods => [qw(btree hash spgist)], is_text => 1,
		becomes => [ 'varchar(4000)', 'varchar', 'text COLLATE "C"', 'text USING upper(@)', 'jsonb USING to_jsonb(@)', 'int USING length(@)', 'text[] USING ARRAY[@]' ] ],
	[ 5, 'varchar(20)', value => q{'w' || @}, holds => 'length(@) < 4000', is_text => 1,
		becomes => [ 'varchar(40)', 'text', 'varchar(12)', 'varchar(2)', 'char(24)' ] ],
	[ 1, 'char(8)', value => q{'c' || @}, holds => q{@ <> ''}, becomes => [ 'text', 'varchar(20)' ] ],
	[ 3, 'boolean', value => '@ % 2 = 0', few => 1, becomes => [ 'int USING @::int', 'text' ] ],
	[ 2, 'date', value => q{date '2020-01-01' + (@)::int}, holds => q{@ > '2000-01-01'}, methods => [qw(btree brin)], becomes => [ 'timestamp', 'timestamptz' ] ],
	[ 3, 'timestamp', value => q{timestamp '2020-01-01' + @ * interval '1 hour'}, holds => q{@ > '2000-01-01'},
		becomes => [ 'timestamptz', 'date', 'timestamp(0)', q{timestamptz USING @ AT TIME ZONE 'UTC'} ] ],
	[ 2, 'timestamptz', value => 'to_timestamp(@ * 86400)', becomes => [ 'timestamp', 'timestamptz(3)' ] ],
	[ 1, 'interval', value => q{@ * interval '1 minute'}, becomes => ['text'] ],
	[ 2, 'uuid', value => 'md5((@)::text)::uuid', methods => [qw(btree hash)], becomes => ['text'] ],
	[ 2, 'bytea', value => q{decode(md5((@)::text), 'hex')}, holds => 'length(@) > 0', becomes => [q{text USING encode(@, 'hex')}] ],
	[ 3, 'jsonb', value => q{jsonb_build_object('n', @)}, holds => q{jsonb_typeof(@) <> 'null'}, methods => [qw(gin btree)], becomes => [ 'json', 'text' ] ],
	[ 1, 'json', value => q{json_build_object('n', @)}, few => 1, methods => [], becomes => ['jsonb'] ],
	[ 2, 'int[]', value => 'ARRAY[@, NULL, 7]::int[]', holds => 'cardinality(@) > 0', methods => [qw(gin btree)], becomes => [ 'bigint[]', 'text[]' ] ],
	[ 1, 'text[]', value => q{ARRAY['a' || @]}, methods => [qw(gin btree)], becomes => ['varchar(30)[]'] ],
	[ 2, 'int4range', value => 'int4range((@)::int * 2, (@)::int * 2 + 2)', holds => 'NOT isempty(@)', methods => [qw(gist spgist btree)], becomes => ['text'] ],
	[ 1, 'inet', value => q{inet '10.0.0.0' + @}, becomes => [ 'cidr', 'text' ] ],
	[ 1, 'point', value => 'point(@, 1)', few => 1, methods => ['gist'], becomes => ['text'] ],
	[ 2, 'mood', value => q{(ARRAY['low', 'fair', 'high'])[@ % 3 + 1]::mood}, few => 1, becomes => ['text'],
		needs => q{CREATE TYPE mood AS ENUM ('low', 'fair', 'high')} ],
	[ 2, 'amount', value => '@', holds => '@ >= 0', becomes => [ 'int', 'bigint' ], needs => 'CREATE DOMAIN amount AS int CHECK (VALUE >= 0)' ],
	[ 1, 'pair', value => q{ROW(@, nullif(@ % 2, 0))::pair}, becomes => ['text'], needs => 'CREATE TYPE pair AS (x int, y int)' ]);

my %by_name;
for (@types)
{
	my (undef, $name, %facts) = @$_;

	$by_name{$name} = { name => $name, methods => ['btree'], %facts };
}

sub any_type
{
	return $by_name{ weighted(@types)->[1] };
}

# Undef for a type that only ALTER TYPE leads to
sub type_named
{
	my ($name) = @_;

	return $by_name{$name};
}

1;
