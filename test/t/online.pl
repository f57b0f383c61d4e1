# Runs each case of test/lib/online_cases.txt plainly and online, in a schema of its own in
# two databases. pg_dump judges the results, and the server's debug messages what blocked.
use strict;
use warnings;

use Migrator qw(new_server new_database register);
use PostgreSQL::Test::Utils;
use Test::More;

my $node = new_server('main', 'autovacuum = off', 'max_locks_per_transaction = 256', 'allow_in_place_tablespaces = on');
$node->safe_psql('postgres', q{CREATE TABLESPACE "Other" LOCATION ''});
my $columns = 'id int, a int, b varchar(20), r int';
my $rows = q{i, 'b' || i, 1 FROM generate_series(1, 130) i};

# A case gets those that it names.
my %tables = (
	ref => 'CREATE TABLE ref (id int PRIMARY KEY, n int); INSERT INTO ref SELECT generate_series(1, 5)',
	t => "CREATE TABLE t ($columns, PRIMARY KEY (id)); INSERT INTO t SELECT i, $rows",
	loose => "CREATE TABLE loose ($columns); INSERT INTO loose SELECT 1000 + i, $rows",
	p => "CREATE TABLE p ($columns) PARTITION BY RANGE (id);
		CREATE TABLE p2 PARTITION OF p FOR VALUES FROM (100) TO (200) PARTITION BY RANGE (id);
		CREATE TABLE p21 PARTITION OF p2 FOR VALUES FROM (100) TO (150);
		CREATE TABLE p1 PARTITION OF p FOR VALUES FROM (0) TO (100); INSERT INTO p SELECT i, $rows");

sub read_cases
{
	my (undef, @blocks) = split /^(?=(?:online|plain|quiet|fails|refused): )/m, slurp_file('test/lib/online_cases.txt');
	my @cases;

	for (@blocks)
	{
		my ($kind, $title, $setup, $up) = /\A(\w+): (.*?)\n(?:(.*)\n---\n)?(.*?)\s*\z/s;
		my $text = ($setup // q{}) . " $up";
		my @made = map { $tables{$_} } grep { $text =~ /\b$_\d*\b/ } sort keys %tables;

		next if $title =~ /\A(\d+):/ && $node->pg_version < $1;
		push @cases, { kind => $kind, title => $title, up => $up, schema => 'c' . @cases, setup => join ";\n", @made, $setup // () };
	}
	return @cases;
}

# Returns what psql printed for each schema, by the step that it came from.
sub run_all
{
	my ($database, @cases) = @_;
	my $online = $database eq 'online';
	my $script = "SET migrator.lint = off; SET migrator.online_min_size = 0; SET migrator.online = " . ($online ? "on" : "off") . ";\n";
	my %printed;

	for my $case (@cases)
	{
		my $schema = $case->{schema};
		my $up = $online ? $case->{up} : $case->{kind} eq 'refused' ? q{} : $case->{up} =~ s/migrator:batch//gr;

		$script .= "\\warn \@$schema setup\nCREATE SCHEMA $schema; SET search_path = $schema; RESET migrator.online_split_blocks; $case->{setup};\n"
		  . register($schema, 1, $up) =~ s/;\n\z/ \\gset\n/r
		  . "SELECT sql FROM migrator.plan_sql('$schema') \\gset\n\\warn \@$schema plan\n\\warn :sql\n"
		  . "\\warn \@$schema shown\nSELECT count(*) AS errors FROM migrator.lint('$schema') WHERE severity = 'error' \\gset\n"
		  . "\\warn \@$schema lint\n\\warn :errors\n\\warn \@$schema run\n"
		  . "SET client_min_messages = debug1;\nCALL migrator.deploy('$schema');\n\\warn \@$schema state\n\\warn :SQLSTATE\nRESET client_min_messages;\n";
	}
	my (undef, undef, $messages) = $node->psql(new_database($node, $database), $script, on_error_stop => 0);
	$messages =~ s/^psql:<stdin>:\d+: //gm;
	$printed{$1}{$2} = $3 while $messages =~ /^@(\w+) (\w+)\n?(.*?)\n?(?=^@|\z)/gms;
	return \%printed;
}

# The objects and sorted rows of each schema
sub dump_all
{
	my ($database) = @_;
	my ($dump, $errors) = run_command([ 'pg_dump', '--exclude-schema=migrator', '--extension=plpgsql', $node->connstr($database) ]);
	my %schemas;

	die "pg_dump failed: $errors" if $errors ne '';
	for (split /^(?=-- (?:Data for )?Name: )/m, $dump =~ s/^\\unrestrict.*//mr)
	{
		$schemas{$1} .= /\A-- Data/ ? join "\n", sort split /\n/ : $_ if /; Schema: (c\d+);/;
	}
	return \%schemas;
}

# What the server said of reading an old table, other than in a part that blocks nobody
sub blocking_work
{
	my ($messages) = @_;

	return grep { !/ on table "(pg_toast\w+|n|fresh)"|table "fresh"/ }
	  map { /^DEBUG: +((?:verifying table|building index|validating foreign key|rewriting table).*)/gm }
	  grep { !/\A(\w+ (\(.*?\) )?(\w+ )+CONCURRENTLY|ALTER TABLE .* VALIDATE CONSTRAINT)/ && !/\A(-- copy the table|\/\* on the table emptied)/ }
	  split /^DEBUG: +running part: /m, $messages;
}

sub check_online
{
	my ($name, $case, $seen) = @_;
	my @parts = $seen->{run} =~ /^DEBUG: +running part: (.*?)(?=\n(?:DEBUG|NOTICE|WARNING):|\z)/gms;
	my $in_order = join '.*', map { quotemeta } @parts;

	ok(@parts, "$name: it runs in parts");
	like($seen->{plan}, qr/$in_order/s, "$name: the plan shows each part");
	is(join("\n", $seen->{shown} =~ /^DETAIL: +(.*?)(?=\nNOTICE:|\z)/gms), join("\n", @parts), "$name: lint shows just those");
	is_deeply([ blocking_work($seen->{run}) ], [], "$name: nothing blocks") if $case->{title} !~ /concurrent already/;
	is($seen->{lint}, 0, "$name: lint has no objection") if $case->{title} !~ /backfill,|mended|relies on/;
	return;
}

my @cases = read_cases();
my %printed = map { $_ => run_all($_, @cases) } qw(plain online);
my %dumps = map { $_ => dump_all($_) } qw(plain online);

for my $case (@cases)
{
	my ($kind, $schema) = @{$case}{qw(kind schema)};
	my ($plain, $seen) = map { $printed{$_}{$schema} } qw(plain online);
	my $name = "$schema ($case->{title})";

	unlike($plain->{setup}, qr/ERROR/, "$name: is set up");
	is($seen->{state}, $kind eq 'refused' ? 'MG017' : $plain->{state}, "$name: its SQLSTATE") or diag $seen->{run};
	is($plain->{state} ne '00000', $kind eq 'fails', "$name: the plain run is as expected") or diag $plain->{run};
	is($dumps{online}{$schema}, $dumps{plain}{$schema}, "$name: the same schema and rows");
	check_online($name, $case, $seen) if $kind eq 'online';
	like($seen->{run}, qr/running part/, "$name: it had begun") if $kind eq 'fails';
	like($seen->{run}, qr/^DETAIL: .*\Q$case->{title}/m, "$name: the reason") if $kind eq 'refused';
	is($seen->{plan}, $case->{up}, "$name: the plan is the script") if $kind =~ /plain|quiet/;
	unlike($seen->{run}, qr/running part/, "$name: no part runs") if $kind =~ /plain|quiet|refused/;
	is($seen->{lint} > 0, $kind ne 'quiet', "$name: what lint says") if $kind =~ /plain|quiet|refused/;
}
cmp_ok(scalar(grep { blocking_work($_->{run}) } values %{ $printed{plain} }), '>', 40, 'plain runs are seen to block');

# pg_dump leaves out invalid indexes.
my $invalid = 'SELECT indexrelid::regclass::text FROM pg_index WHERE NOT indisvalid ORDER BY 1';
is($node->safe_psql('online', $invalid), $node->safe_psql('plain', $invalid), 'no other invalid index is left');
my $unproved = 'SELECT conrelid::regclass::text, confrelid::regclass::text FROM pg_constraint WHERE NOT convalidated ORDER BY 1, 2';
is($node->safe_psql('online', $unproved), $node->safe_psql('plain', $unproved), 'derived constraints are as valid');
my $inherited = 'SELECT conrelid::regclass::text, contype FROM pg_constraint WHERE NOT conislocal ORDER BY 1, 2';
is($node->safe_psql('online', $inherited), $node->safe_psql('plain', $inherited), 'the same constraints are inherited');
is($node->safe_psql('online', 'TABLE migrator.partial'), q{}, 'no migration is partial');

done_testing();
