# Through PgBouncer in transaction mode, with one server connection that every client shares.
use strict;
use warnings;

use IPC::Run;
use Migrator qw(new_server new_database register spawn finish);
use PostgreSQL::Test::Utils;
use Test::More;

my $node = new_server('main', 'client_min_messages = warning');
my $db = new_database($node, 'app');
my $folder = PostgreSQL::Test::Utils::tempdir_short;
my $user = $node->safe_psql($db, 'SELECT current_user');
my $connstr = "host=$folder port=6432 dbname=$db";

append_to_file("$folder/users", qq{"$user" ""\n});
append_to_file(
	"$folder/pgbouncer.ini", join "\n",
	'[databases]', "$db = host=" . $node->host . ' port=' . $node->port,
	'[pgbouncer]', "unix_socket_dir = $folder", 'listen_port = 6432', 'auth_type = trust', "auth_file = $folder/users",
	'pool_mode = transaction', 'default_pool_size = 1', q{});
my $log = q{};
my $pooler = IPC::Run::start([ 'pgbouncer', "$folder/pgbouncer.ini" ], '2>', \$log,
	IPC::Run::timeout($PostgreSQL::Test::Utils::timeout_default));

END
{
	local $? = 0;
	$pooler->kill_kill if $pooler;
}
$pooler->pump until $log =~ /process up/;

my $litter = q{SET search_path = nowhere; SET work_mem = 999; CREATE TEMP TABLE x (); PREPARE p AS SELECT;};
my $script = register('app', 1, "CREATE TABLE t (a int); $litter")
  . register('app', 2, "$litter CREATE INDEX CONCURRENTLY ON public.t (a); INSERT INTO public.t VALUES (1)");
my @clients = map { spawn($connstr, "$script CALL migrator.deploy(); SELECT migrator.migrate_to_latest();") } 1 .. 4;
is((finish($_))[1], q{}, 'a client succeeds') for @clients;
is($node->safe_psql($db, 'SELECT count(*), (SELECT count(*) FROM migrator.applied) FROM t'), '1|2', 'each migration ran once');

my ($out, $err) = finish(spawn($connstr, register('app', 3, "$litter COMMIT; SELECT 1/0") . 'CALL migrator.deploy();'));
like($err, qr/22012/, 'a deploy fails half-way');

($out) = finish(spawn($connstr, q{
	SELECT pg_backend_pid() = ALL (SELECT pid FROM migrator.log),
		(SELECT count(*) FROM pg_locks WHERE locktype = 'advisory'),
		(SELECT count(*) FROM pg_settings WHERE source = 'session' AND name <> 'application_name' AND name <> 'client_encoding'),
		(SELECT count(*) FROM pg_prepared_statements), to_regclass('x');}));
is($out, 't|0|0|0|', 'nothing is left on the server connection that did all this');

done_testing();
