# Taking over databases that the real dbmate and node-pg-migrate have migrated.
use strict;
use warnings;

use IPC::Run;
use Migrator qw(new_server schema_of);
use MigratorCommand qw(use_database folder write_files migrator);
use Test::More;

sub run_tool
{
	my (@command) = @_;
	my $output;

	IPC::Run::run(\@command, '<', \'', '>&', \$output) or die "@command failed: $output";
	return;
}

my $packages = folder();
run_tool(qw(npm install --no-audit --no-fund --ignore-scripts --prefer-offline --prefix),
	$packages, qw(dbmate@2 node-pg-migrate@9 pg@8));

my $node = new_server('switching');
my $user = $node->safe_psql('postgres', 'SELECT current_user');
my %tools = (
	'dbmate' => {
		template => "-- migrate:up\n%s;\n-- migrate:down\n%s;\n",
		table => 'schema_migrations',
		url => 'postgres://%s@/%s?socket=%s&port=%d',
		options => [qw(--no-dump-schema --migrations-dir)],
	},
	'node-pg-migrate' => {
		template => "-- Up Migration\n%s;\n-- Down Migration\n%s;\n",
		table => 'pgmigrations',
		url => 'postgres://%s@/%s?host=%s&port=%d',
		options => [qw(--migrations-dir)],
	});

for my $name (sort keys %tools)
{
	my $tool = $tools{$name};
	my $database = $name =~ tr/-/_/r;
	my $sql = use_database($node, $database);
	my $file = sub {
		my ($n) = @_;
		return ("170000000000${n}_add-t$n.sql" => sprintf $tool->{template}, "CREATE TABLE t$n ()", "DROP TABLE t$n");
	};
	my $folder = folder(map { $file->($_) } 1 .. 3);
	my $old_tool = sub {
		local $ENV{DATABASE_URL} = sprintf $tool->{url}, $user, $database, $node->host, $node->port;
		run_tool("$packages/node_modules/.bin/$name", @{ $tool->{options} }, $folder, @_);
	};

	$old_tool->('up');
	$old_tool->('down');
	my $its_rows = $sql->("TABLE $tool->{table}");
	my $its_schema = schema_of($node, $database);

	my $run = migrator('up', $folder);
	like("$run->{code} $run->{err}", qr/^5 .*migrated by $name.*"migrator adopt \Q$folder\E"/s, "$name: up points to adopt");
	is($sql->('SELECT count(*) FROM migrator.status'), 0, 'and does nothing');
	$run = migrator('adopt', folder($file->(1)));
	like("$run->{code} $run->{err}", qr/^5 .*has applied "1700000000002/, 'history with no file is refused');

	is(migrator('adopt', $folder)->{out}, "Adopted 2 migrations; nothing was run.\n", 'adopt');
	is($sql->('SELECT count(*) FROM pgmigrations p JOIN migrator.applied a ON a.applied_at = p.run_on '
			  . q{AND p.name = a.serial || '_' || a.name}), 2, 'keeps the times')
	  if $name eq 'node-pg-migrate';
	write_files($folder, $file->(4));
	like(migrator('up', $folder)->{out}, qr/\Aapplied \S+ add-t3\napplied \S+ add-t4\nApplied 2/, 'up carries on');
	migrator('down', '--steps=2', '--yes');
	is(schema_of($node, $database), $its_schema, "down returns to the tool's schema");
	migrator('down', '--all', '--yes');
	is($sql->(q{SELECT to_regclass('t1')}), '', 'and can undo what the tool applied');
	is(migrator('up', $folder)->{code}, 0, 'after which its table is not in the way');
	is($sql->("TABLE $tool->{table}"), $its_rows, 'and is as it was');
}

my $sql = use_database($node, 'empty_table');
$sql->('CREATE TABLE schema_migrations (version varchar PRIMARY KEY)');
is(migrator('up', folder('1_a.sql' => 'SELECT 1'))->{code}, 0, 'an empty table is no history');
$sql->(q{INSERT INTO schema_migrations VALUES ('1')});
is(migrator('up', '--no-adopt', 'lib=' . folder('1_a.sql' => 'SELECT 1'))->{code}, 0, '--no-adopt runs beside one');

done_testing();
