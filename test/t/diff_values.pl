# A column goes from one type to another by the SQL that a diff writes, one value at a time.
# Unless that is marked loses_data, values that differed still do, and fields keep their names.
# The quick run takes a sample of the pairs of types. SEED chooses another, and ROUNDS=all all.
use strict;
use warnings;

use List::Util qw(shuffle);
use Migrator qw(new_server new_database literal);
use Test::More;

my @numbers = qw(1 2 12345 12346 1.2345 1.2346 16777216 16777217 9007199254740992 9007199254740993);
my @times = ('2020-01-01 10:11', '2020-01-02 10:11', '2020-01-01 10:11:00.25', '2020-01-01 10:11:00.26');
my @words = ('hello world', 'hello there', 'x' x 70 . 'a', 'x' x 70 . 'b');
my @spans = map { "[2020-01-01 10:00,2020-01-02 $_:00)" } 11, 12;
my @all = (@numbers, @times, @words, @spans, '1 day 00:00:01.5', '1 day 00:00:01.6');
my @arrays = map { qq[{"$_"}] } @all;

# A name, its definition if it is a user's, and values, of which those count that it can hold
my @types = (
	(map { [ $_, '', @numbers ] } qw(smallint int bigint numeric real float8 money jsonb json bool), 'numeric(10,2)', 'numeric(10,0)', 'numeric(10,-2)'),
	(map { [ $_, '', @times ] } qw(date timestamp timestamptz time timetz timestamp(0) timestamptz(1))),
	(map { [ $_, '', @all ] } qw(text varchar(5) varchar(30) char(5) name interval interval(0) tsrange daterange tstzrange)),
	(map { [ $_, '', @arrays ] } 'numeric(10,2)[]', qw(text[] varchar(5)[] int[] numeric[] date[] timestamp[])),
	(map { [ 'd', "CREATE DOMAIN d AS $_;", @all ] } 'varchar(5)', 'numeric(10,2)', 'text', 'date'),
	(map { [ 'd[]', "CREATE DOMAIN d AS $_;", @arrays ] } 'varchar(5)', 'numeric(10,2)'),
	(map { [ 'e', "CREATE DOMAIN d AS $_; CREATE DOMAIN e AS d;", /\[/ ? @arrays : @all ] } 'varchar(5)', 'timestamp(0)', 'varchar(5)[]'));
my @rows = ('(1.2345,2)', '(1.2346,2)', '(1,3)', '(,)', '(1,2,3)', '(1,2,4)', '("(1,2)",3)', '(3,"(1,2)")');
my @composites = map { ([ 'c', $_, @rows ], [ 'c[]', $_, map { '{"' . s/"/\\"/gr . '"}' } @rows ]) }
  (map { "CREATE TYPE c AS ($_);" } 'a text, b text', 'b text, a text', 'a numeric, b int', 'b int, a numeric(9,2)', 'a varchar(3), b text', 'z text, b text, a text'),
  map { "CREATE TYPE i AS ($_); CREATE TYPE c AS (a i, b text);" } 'x text, y text', 'y text, x text';
my @typed = map { [ undef, "CREATE TYPE c AS ($_);", @rows ] } 'a numeric, b int', 'a int, b int', 'a numeric, b bigint', 'a numeric';

my $node = new_server('main', 'client_min_messages = error');
my $database = new_database($node, 'work');

$node->safe_psql($database, <<'SQL');
CREATE SCHEMA s;
CREATE TABLE side (id int, script text, is_typed boolean, samples text[], snapshot jsonb);
CREATE FUNCTION snapshot_after(script text) RETURNS jsonb LANGUAGE plpgsql SET search_path = s AS $$
DECLARE
	result jsonb;
BEGIN
	EXECUTE script;
	result := migrator.snapshot('{s}');
	RAISE SQLSTATE 'P0099';
EXCEPTION WHEN SQLSTATE 'P0099' THEN
	RETURN result;
END $$;

-- Each value before and after, where the old type holds it and the statements take it
CREATE FUNCTION convert(old side, statements text) RETURNS TABLE (before jsonb, after jsonb) LANGUAGE plpgsql SET search_path = s AS $$
DECLARE
	sample text;
BEGIN
	EXECUTE old.script;
	FOREACH sample IN ARRAY old.samples LOOP
		BEGIN
			EXECUTE format(CASE WHEN old.is_typed THEN 'INSERT INTO t SELECT (%L::c).*' ELSE 'INSERT INTO t VALUES (%L)' END, sample);
			EXECUTE 'SELECT to_jsonb(t) FROM t' INTO before;
			EXECUTE statements;
			EXECUTE 'SELECT to_jsonb(t) FROM t' INTO after;
			RETURN NEXT;
			RAISE SQLSTATE 'P0099';
		EXCEPTION WHEN SQLSTATE 'P0099' OR data_exception THEN
		END;
	END LOOP;
	RAISE SQLSTATE 'P0098';
EXCEPTION WHEN SQLSTATE 'P0098' THEN
END $$;

CREATE FUNCTION judge(old side, new side) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
	statements text;
	loses boolean;
BEGIN
	SELECT string_agg(statement, ' ' ORDER BY position), bool_or(hazard = 'loses_data') INTO statements, loses
	FROM migrator.diff(old.snapshot, new.snapshot);
	IF loses IS TRUE THEN
		RETURN 'marked';
	END IF;
	RETURN (WITH v AS (SELECT * FROM convert(old, statements))
		SELECT coalesce((
			SELECT format('wrong: %s to %s makes %s of %s and %s', old.script, new.script, x.after, x.before, y.before)
			FROM v x, v y
			WHERE x.before <> y.before AND x.after = y.after OR EXISTS (
				SELECT FROM unnest('{$.c.a.x,$.c.b}'::jsonpath[]) p
				WHERE jsonb_path_query_first(x.before, p) #>> '{}' <> jsonb_path_query_first(x.after, p) #>> '{}'
					AND jsonb_typeof(jsonb_path_query_first(x.before, p)) = 'string')
			LIMIT 1), CASE WHEN EXISTS (TABLE v) THEN 'kept' ELSE 'no value fits' END));
EXCEPTION
	WHEN SQLSTATE 'MG019' THEN RETURN 'refused';
	WHEN OTHERS THEN RETURN format('wrong: %s to %s: %s: %s', old.script, new.script, statements, SQLERRM);
END $$;
SQL

my $count = 0;

# Stores some sides, and returns each pair of their numbers.
sub pairs_of
{
	my (@sides) = @_;
	my @ids = map { ++$count } @sides;
	my @pairs;
	my $sql = '';

	for my $id (@ids)
	{
		my ($name, $definition, @samples) = @{ shift @sides };
		my $script = literal("$definition CREATE TABLE t " . (defined $name ? "(c $name)" : 'OF c'));

		$sql .= sprintf "INSERT INTO side VALUES ($id, %s, %s, ARRAY[%s], snapshot_after(%1\$s));\n", $script,
		  defined $name ? 'false' : 'true', join ', ', map { literal($_) } @samples;
		push @pairs, map { "($id, $_)" } grep { $_ != $id } @ids;
	}
	$node->safe_psql($database, $sql);
	return @pairs;
}

srand($ENV{SEED} // 1);
my @pairs = shuffle(pairs_of(@types));
my @others = shuffle(pairs_of(@composites));

if (($ENV{ROUNDS} // '') ne 'all')
{
	splice @pairs, 300;
	splice @others, 80;
}
my @verdicts = split /\n/, $node->safe_psql($database,
	'SELECT judge(a, b) FROM (VALUES ' . join(', ', @pairs, @others, pairs_of(@typed)) . ') p (x, y), side a, side b WHERE (a.id, b.id) = (x, y)');
my %seen;

$seen{s/:.*//r}++ for @verdicts;
note join ', ', map { "$seen{$_} $_" } sort keys %seen;
is(join("\n", grep { /^wrong/ } @verdicts), '', 'no value changes in silence, and the SQL is valid');
cmp_ok($seen{kept}, '>', $seen{marked} / 2, 'while many changes are not marked');

done_testing();
