package Generator::State;

# What the schemas s1, s2, ... of a database hold, and whether that is sound.

use strict;
use warnings;

use Exporter qw(import);

our @EXPORT_OK = qw(state_of difference corruption_in strays_in);

# What pg_dump leaves out. The server numbers the names of the constraints that it derives
# for a referenced table's partitions in an order of its own, so those go by their tables.
my $UNDUMPED = <<'END';
SELECT nspname, format('invalid index %s', relname)
FROM pg_index JOIN pg_class c ON c.oid = indexrelid JOIN pg_namespace n ON n.oid = relnamespace WHERE NOT indisvalid
UNION ALL
SELECT nspname, format('constraint %s of %s to %s, valid %s', contype, conrelid::regclass, confrelid::regclass, convalidated)
FROM pg_constraint JOIN pg_namespace n ON n.oid = connamespace WHERE conparentid <> 0 OR NOT conislocal
UNION ALL
SELECT nspname, format('trigger %s on %s, enabled %s', tgfoid::regproc, relname, tgenabled)
FROM pg_trigger JOIN pg_class c ON c.oid = tgrelid JOIN pg_namespace n ON n.oid = relnamespace WHERE tgisinternal
END

# For each schema, a list of its objects and rows as text
sub state_of
{
	my ($server, $database, $session, @options) = @_;
	my %state;

	for (split /^--\n(?=-- (?:Data for )?Name: )/m, $server->pg_dump($database, '--schema=s[0-9]+', @options))
	{
		my ($schema) = /\A.*; Schema: (s\d+);/ or next;

		s/^(?:--|\\unrestrict|SET default_table).*\n//gm;
		s/\s+\z//;
		my ($copy, $rows) = /\A\s*(COPY \S+).*?\n(.*)/s;

		push @{ $state{$schema} }, $copy ? map { "$copy: $_" } split /\n/, $rows : s/\A\s+//r;
	}
	$session->do('SET search_path = pg_catalog');
	push @{ $state{ $_->[0] } }, $_->[1] for @{ $session->selectall_arrayref($UNDUMPED) };
	return \%state;
}

# What is only in one of two such lists, as text; empty if they are alike
sub difference
{
	my ($plain, $online) = @_;
	my %surplus;

	$surplus{$_}++ for @$plain;
	$surplus{$_}-- for @$online;
	my @lines = map { ($surplus{$_} > 0 ? 'only plainly: ' : 'only online: ') . substr $_, 0, 600 } sort grep { $surplus{$_} } keys %surplus;

	return join "\n", splice @lines, 0, 6;
}

# What amcheck finds in some schemas, by schema
sub corruption_in
{
	my ($session, @schemas) = @_;
	my $relations = $session->selectall_arrayref(
		q{SELECT nspname, string_agg(CASE relkind WHEN 'i' THEN format('SELECT judge.bt_index_check(%s, true)::text', c.oid)
			ELSE format('SELECT msg FROM judge.verify_heapam(%s, check_toast => true)', c.oid) END, ' UNION ALL ')
		FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace LEFT JOIN pg_index ON indexrelid = c.oid
		WHERE nspname = ANY (?) AND (relkind = 'r' OR relkind = 'i' AND indisvalid AND relam = (SELECT oid FROM pg_am WHERE amname = 'btree'))
		GROUP BY 1}, undef, \@schemas);
	my %found;

	for (@$relations)
	{
		my ($schema, $query) = @$_;

		$found{$schema} = eval { join q{}, @{ $session->selectcol_arrayref($query) } } // $session->errstr;
	}
	return \%found;
}

# The names of the schemas that are not the trials' own, such as that of a rewrite's copy
sub strays_in
{
	my ($session) = @_;

	return @{ $session->selectcol_arrayref(q{SELECT nspname FROM pg_namespace WHERE nspname !~ '^(s\d+|pg_.*|public|information_schema|migrator|judge)$'}) };
}

1;
