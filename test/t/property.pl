# Seeded random graphs: every order respects every edge, registration order
# changes nothing, and applying and then undoing all restores the schema.
# SEED and ROUNDS in the environment choose other graphs.
use strict;
use warnings;

use List::Util qw(first shuffle);
use Migrator qw(new_server new_database literal register schema_of);
use Test::More;

my $seed = $ENV{SEED} // 1;
my $node = new_server('main');
my $db = new_database($node, 'graphs');

# A dependency on $needed, in one of the forms that mean it
sub spell
{
	my ($needed) = @_;
	my ($ns, $serial, $previous) = @{$needed}{qw(ns serial previous)};
	my @forms = ("$ns:$serial", "$ns:0$serial.0", "$ns/m$serial");

	push @forms, $previous ? "$ns:>=" . ($previous->{serial} + 1) : $ns;
	return $forms[ rand @forms ];
}

# Each migration needs only ones made before it, so there is no cycle. Its
# table refers to theirs, so the server too would notice a wrong order.
sub random_graph
{
	my @namespaces = (shuffle(qw(a B c aa a_ Z lib9 lib10)))[ 0 .. rand 8 ];
	my (@migrations, %latest);

	for my $number (1 .. 5 + rand 40)
	{
		my $ns = $namespaces[ rand @namespaces ];
		my $previous = $latest{$ns};
		my @needs = @migrations ? map { $migrations[ rand @migrations ] } 1 .. rand 4 : ();
		my $serial = $previous ? $previous->{serial} + 1 + int rand 12 : int rand 3;
		my @edges = (@needs, $previous // ());
		my $references = join q{}, map { ", FOREIGN KEY (id) REFERENCES $_->{table}" } @edges;

		push @migrations,
		  $latest{$ns} = {
			ns => $ns,
			serial => $serial,
			label => "$ns:$serial",
			table => "t$number",
			previous => $previous,
			edges => \@edges,
			sql => register(
				$ns, $serial,
				"CREATE TABLE t$number (id int PRIMARY KEY$references)",
				"DROP TABLE t$number",
				literal('{' . join(q{,}, map { spell($_) } @needs) . '}'))
		  };
	}
	return @migrations;
}

sub edges_broken_by
{
	my ($order, @migrations) = @_;
	my @labels = split q{ }, $order;
	my %position = map { $labels[$_] => $_ } 0 .. $#labels;

	return grep {
		my $at = $position{ $_->{label} };
		defined $at && first { ($position{ $_->{label} } // $at) >= $at } @{ $_->{edges} }
	} @migrations;
}

sub labels
{
	my ($source, $order) = @_;

	return "SELECT string_agg(namespace || ':' || serial, ' ' ORDER BY $order) FROM $source;";
}

$node->safe_psql($db, 'CREATE TABLE earlier (id int)');
my $before = schema_of($node, $db);

for my $round ($seed .. $seed + ($ENV{ROUNDS} // 15) - 1)
{
	srand $round;
	my @migrations = random_graph();
	my $target = $migrations[ rand @migrations ];
	my $register = sub { "\\o /dev/null\n" . join(q{}, map { $_->{sql} } shuffle @migrations) . "\\o\n" };
	my ($plan, $again, $partial, $applied, $undone) = split /\n/, $node->safe_psql(
		$db, join "\n",
		'SET client_min_messages = warning; BEGIN;',
		$register->(), labels('migrator.pending', 'position'), 'ROLLBACK; BEGIN;',
		$register->(), labels('migrator.pending', 'position'), 'COMMIT;',
		labels("migrator.plan('$target->{ns}', $target->{serial})", 'position'),
		'SELECT migrator.migrate_to_latest() \gset',
		labels('migrator.applied', 'application_order'),
		'SELECT migrator.rollback_all() \gset',
		labels('migrator.last_run', 'position DESC'),
		'DROP EXTENSION migrator; CREATE EXTENSION migrator;');

	is_deeply([ sort split q{ }, $plan ], [ sort map { $_->{label} } @migrations ], "seed $round: each is planned once");
	is(scalar edges_broken_by($plan, @migrations), 0, "seed $round: the plan respects every edge");
	is(scalar edges_broken_by($partial, @migrations), 0, "seed $round: so does the plan for a target");
	like($partial, qr/(^| )\Q$target->{label}\E$/, "seed $round: which ends with the target");
	is($again, $plan, "seed $round: registration order changes nothing");
	is($applied, $plan, "seed $round: the history follows the plan");
	is($undone, $plan, "seed $round: the undo runs it backwards");
	is(schema_of($node, $db), $before, "seed $round: the schema is restored");
}

done_testing();
