# pg_upgrade from an older major version. PG_TEST_OLD_PREFIX names the folder
# above that version's "bin", in an installation that has migrator too.
use strict;
use warnings;

use Migrator qw(register);
use PostgreSQL::Test::Cluster;
use PostgreSQL::Test::Utils;
use Test::More;

my $prefix = $ENV{PG_TEST_OLD_PREFIX} or plan skip_all => 'PG_TEST_OLD_PREFIX is not set';
my $old = PostgreSQL::Test::Cluster->new('old', install_path => $prefix);
my $new = PostgreSQL::Test::Cluster->new('new');

$_->init(extra => [qw(--encoding=UTF8 --no-locale --data-checksums)]) for $old, $new;
$old->start;
$old->safe_psql('postgres', q{CREATE EXTENSION migrator; CREATE ROLE reader LOGIN; SELECT migrator.grant_access('reader', 'read');}
	  . register('app', 1, 'CREATE TABLE t (a int); INSERT INTO t VALUES (1), (1) -- ' . 'long ' x 5000, 'DROP TABLE t')
	  . register('app', 2, 'INSERT INTO t VALUES (2); CREATE UNIQUE INDEX CONCURRENTLY ON t (a)', 'DROP INDEX t_a_idx'));
isnt($old->psql('postgres', 'CALL migrator.deploy()'), 0, 'a migration is left partial');

my $history = 'TABLE migrator.status; TABLE migrator.applied; TABLE migrator.log';
my $before = $old->safe_psql('postgres', $history);
my $old_version = $old->safe_psql('postgres', 'SHOW server_version_num');

# Some builds of 15 give every column an option that 18.0 cannot restore, in any table.
$old->safe_psql('postgres', q{UPDATE pg_attribute SET attoptions = NULL WHERE attoptions::text ~ 'pg_attver='});
$old->stop;

chdir $PostgreSQL::Test::Utils::tmp_check or die $!;
command_ok([ qw(pg_upgrade --no-sync -b), "$prefix/bin", '-d', $old->data_dir, '-D', $new->data_dir, '-s', $new->host, '-p', $old->port, '-P', $new->port ],
	'pg_upgrade succeeds');
$new->start;
cmp_ok($new->safe_psql('postgres', 'SHOW server_version_num') - $old_version, '>', 9000, 'to a later major version');
is($new->safe_psql('postgres', $history, extra_params => [qw(-U reader)]), $before, 'the history and its grants are whole');
is( $new->safe_psql('postgres', q{
		DELETE FROM t WHERE a = 1;
		CALL migrator.deploy() \gset
		SELECT count(*), :run_id FROM t;
		SELECT migrator.rollback_all(), to_regclass('t')}),
	"1|2\n2|", 'the partial migration resumes, and the stored undo works');

done_testing();
