# Runs what is in examples/.
use strict;
use warnings;

use IPC::Run;
use Migrator qw(new_server new_database);
use PostgreSQL::Test::Utils;
use Test::More;

my $node = new_server('main');

$node->command_ok([qw(psql -Xq -f examples/psql/demo.sql)], 'the demo runs');
is($node->safe_psql('postgres', q{SELECT string_agg(action || ' ' || namespace || ':' || serial, ', ') FROM migrator.log}),
	'apply auth:1, apply app:1, apply auth:2, apply logging:1, apply app:2, undo app:2, undo logging:1', 'as it tells');

my $folder = PostgreSQL::Test::Utils::tempdir;
system_or_bail('cp', '-R', 'examples', $folder);
system_or_bail(qw(npm install --no-audit --no-fund --ignore-scripts --prefer-offline --prefix), "$folder/examples/node");

local @ENV{qw(PGHOST PGPORT PGDATABASE PGUSER)} = ($node->host, $node->port, new_database($node, 'shop'), $node->safe_psql('postgres', 'SELECT current_user'));
my @output = (q{}) x 4;
my @copies = map { IPC::Run::start([ 'node', "$folder/examples/node/start.js" ], '>&', \$output[$_]) } 0 .. $#output;
$_->finish for @copies;
like($_, qr/^ready\n\z/m, 'a copy of the application starts') for @output;
is($node->safe_psql('shop', q{SELECT count(*), (SELECT count(*) FROM audit_trail), to_regclass('orders_placed_by') FROM migrator.log}),
	'4|4|orders_placed_by', q{its migrations and its library's ran once});

done_testing();
