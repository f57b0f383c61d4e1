# Compares online runs with plain ones, by pg_dump, over what was not written for the purpose.
# LINT_CASES=all runs each of lint's cases. HISTORIES=DIR runs each folder in DIR, one
# migration at a time, after NAME.sql if that is beside it. Either takes minutes.
use strict;
use warnings;

use Migrator qw(new_server new_database literal register schema_of);
use PostgreSQL::Test::Utils;
use Test::More;

plan skip_all => 'neither LINT_CASES nor HISTORIES is set' unless $ENV{LINT_CASES} || $ENV{HISTORIES};

my $node = new_server('main', 'autovacuum = off', 'migrator.lint = off', 'migrator.online_min_size = 0',
	'migrator.lint_assume_rows = on');

# Applies one migration. Returns its SQLSTATE, its number of parts and its messages.
sub apply
{
	my ($database, $namespace, $serial, $online) = @_;
	my $call = defined $serial ? "'$namespace', " . literal($serial) : q{};
	my (undef, $state, $messages) = $node->psql($database,
		"SET migrator.online = $online; SET client_min_messages = debug1; CALL migrator.deploy($call) \\gset\n\\echo :SQLSTATE",
		on_error_stop => 0);

	return ($state, scalar(() = $messages =~ /running part: /g), $messages);
}

sub lint_cases
{
	my ($setup, $lines) = slurp_file('test/sql/lint_cases.psql') =~ /\A(.*?)^-- "earlier".*?FROM stdin.*?\n(.*?)^\\\.$/ms;
	my ($count, $online) = (0, 0);

	$node->safe_psql(new_database($node, 'start'), $setup);
	for (split /\n/, $lines)
	{
		my ($up, $earlier) = map { s/\\n/\n/gr =~ s/\\(.)/$1/gr } /\A(.*)\|(.*)\z/;
		my %results;

		for my $setting (qw(off on))
		{
			$node->safe_psql('postgres', 'DROP DATABASE IF EXISTS app; CREATE DATABASE app TEMPLATE start STRATEGY file_copy');
			$node->safe_psql('app', register('app', 1, $earlier) . register('app', 2, $up));
			apply('app', 'app', 1, $setting);
			my ($state, $parts) = apply('app', 'app', 2, $setting);

			$online += $parts > 0;
			$results{$setting} = $state . schema_of($node, 'app');
		}
		$count++;
		is($results{on}, $results{off}, $up);
	}
	return note "$online of $count lint cases ran online";
}

# The rules by which each line of a migration blocks
sub blocking_lines
{
	my ($namespace, $serial, $online) = @_;

	return map { split /\|/ } split /\n/, $node->safe_psql('online', "SET migrator.online = $online; SET client_min_messages = error;
		SELECT line, string_agg(DISTINCT rule, '+') FROM migrator.lint_to('$namespace', " . literal($serial) . ")
		WHERE severity = 'error' GROUP BY line");
}

sub apply_and_count
{
	my ($tally, $namespace, $serial) = @_;
	my %before = blocking_lines($namespace, $serial, 'off');
	my %after = %before ? blocking_lines($namespace, $serial, 'on') : ();
	my ($state, $parts, $messages) = apply('online', $namespace, $serial, 'on');

	if ($state eq 'MG017')
	{
		note "$serial: ", $messages =~ /^DETAIL: +(.*)/m;
		($state) = apply('online', $namespace, $serial, 'off');
		%after = map { $_ => 'in a refused migration' } keys %before;
		$tally->{'refused migrations'}++;
	}
	die "$serial failed: ", $messages =~ /(ERROR.*)/s if $state ne '00000';
	note "$serial, line $_: $after{$_}" for sort keys %after;
	$tally->{ $after{$_} // 'online' }++ for keys %before;
	$tally->{'parts'} += $parts;
	return;
}

sub history
{
	my ($path, $total) = @_;
	my %tally;

	for my $database (qw(plain online))
	{
		new_database($node, $database);
		$node->safe_psql($database, slurp_file("$path.sql")) if -e "$path.sql";
		my @up = (qw(migrator up --quiet --no-adopt --ignore *.java -d), $node->connstr($database), "app=$path");
		my ($plan) = run_command([ qw(migrator plan --json --ignore *.java -d), $node->connstr($database), "app=$path" ]);
		my ($first) = $plan =~ /"serial": *"(.*?)"/;

		command_ok([ @up, $database eq 'plain' ? () : "--to=app:$first" ], "$path is loaded");
	}
	apply_and_count(\%tally, 'app', $_) for split /\n/, $node->safe_psql('online', 'SELECT serial FROM migrator.plan() WHERE serial IS NOT NULL');
	is((apply('online', undef, undef, 'on'))[0], '00000', "$path: what is repeatable runs");
	is(schema_of($node, 'online'), schema_of($node, 'plain'), "$path: the same schema");
	note "$path: ", join ', ', map { "$_ $tally{$_}" } sort keys %tally;
	$total->{$_} += $tally{$_} for keys %tally;
	return;
}

lint_cases() if $ENV{LINT_CASES};
my %total;
history($_, \%total) for grep { -d } $ENV{HISTORIES} ? glob "$ENV{HISTORIES}/*" : ();
note "$_: $total{$_}" for sort keys %total;

done_testing();
