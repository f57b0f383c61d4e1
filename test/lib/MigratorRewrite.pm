package MigratorRewrite;

# What the tests of online rewrites share.

use strict;
use warnings;

use Exporter qw(import);
use Migrator qw(schema_of);

our @EXPORT_OK = qw(online_deploy whole_dump helpers check_files);

sub online_deploy
{
	return 'SET migrator.online = on; SET migrator.online_min_size = 0; CALL migrator.deploy();';
}

# The schema, and the rows in an order that does not depend on where they lie
sub whole_dump
{
	my ($node, $database) = @_;

	return join "\n", schema_of($node, $database), sort split /\n/,
	  schema_of($node, $database, '--section=data');
}

# Names whatever a rewrite has made and not removed.
sub helpers
{
	my ($node, $database) = @_;

	return $node->safe_psql($database, q{
		SELECT nspname FROM pg_namespace WHERE nspname LIKE 'migrator\_%'
		UNION ALL SELECT tgname FROM pg_trigger WHERE tgname LIKE 'migrator\_%'
		UNION ALL SELECT relname FROM pg_class WHERE relrewrite <> 0});
}

# What amcheck has against the tables in "public", their TOAST tables and their B-trees
sub check_files
{
	my ($node, $database) = @_;
	my (undef, $out, $err) = $node->psql($database, q{
		SELECT verify_heapam(oid, check_toast => true) FROM pg_class
		WHERE relkind = 'r' AND relnamespace = 'public'::regnamespace;
		SELECT bt_index_check(oid, heapallindexed => true) FROM pg_class
		WHERE relkind = 'i' AND relam = 403 AND relnamespace = 'public'::regnamespace});

	return "$out$err" =~ s/\A\s+//r;
}

1;
