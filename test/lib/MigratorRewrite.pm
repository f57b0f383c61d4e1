package MigratorRewrite;

# What the tests of online rewrites share.

use strict;
use warnings;

use Exporter qw(import);
use Migrator qw(schema_of spawn send_sql finish await_true);

our @EXPORT_OK = qw(online_deploy hold_deploy let_finish whole_dump helpers check_files);

sub online_deploy
{
	return 'SET migrator.online = on; SET migrator.online_min_size = 0; CALL migrator.deploy();';
}

# Starts a deploy, which an old snapshot keeps from its swap. Returns both clients once the
# copy is made. The deploy's first line of output is its process ID.
sub hold_deploy
{
	my ($node, $database, $settings) = @_;
	my $holder = spawn($node->connstr($database), q{});

	send_sql($holder, q{BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 'held';}, qr/held/);
	my $deploy = spawn($node->connstr($database),
		'SET client_min_messages = notice; SELECT pg_backend_pid();' . ($settings // q{}) . online_deploy());
	await_true($node, $database, q{SELECT count(*) = 1 FROM pg_stat_activity WHERE wait_event = 'Extension'});
	return ($deploy, $holder);
}

# Returns the deploy's messages.
sub let_finish
{
	my ($deploy, $holder) = @_;

	finish($holder);
	return (finish($deploy))[1];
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
