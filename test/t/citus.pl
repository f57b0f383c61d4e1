# What docs/clusters.md says of Citus, on a coordinator with two workers.
use strict;
use warnings;

use Migrator qw(new_server register);
use PostgreSQL::Test::Utils;
use Test::More;

my ($shared) = run_command([ 'pg_config', '--sharedir' ]);
plan skip_all => 'Citus is not installed' unless -e "$shared/extension/citus.control";

my ($node, @workers) = map {
	new_server($_, q{shared_preload_libraries = 'citus'}, 'max_prepared_transactions = 80', 'citus.shard_count = 4',
		'client_min_messages = warning', 'migrator.lint = off')
} qw(coordinator one two);

sub sql { my ($text) = @_; return $node->safe_psql('postgres', $text) }
sub error_of { my ($text) = @_; return ($node->psql('postgres', "\\set VERBOSITY verbose\n$text"))[2] }

# What a query gives on the workers together, each line once
sub on_workers
{
	my ($query) = @_;
	my %lines = map { $_ => 1 } map { split /\n/, $_->safe_psql('postgres', "SET citus.override_table_visibility = off;
		SET citus.show_shards_for_app_name_prefixes = '*'; $query") } @workers;

	return join q{ }, sort keys %lines;
}

my $columns = q{SELECT string_agg(attname || ':' || attnotnull, ',' ORDER BY attnum) FROM pg_attribute JOIN pg_class c ON c.oid = attrelid
	WHERE relname ~ '^t_[0-9]+$' AND attnum > 0 AND NOT attisdropped GROUP BY relname};
my $indexes = q{SELECT regexp_replace(indexrelid::regclass::text, '_[0-9]+$', '') || ':' || indisvalid FROM pg_index
	WHERE indrelid::regclass::text ~ '^t_[0-9]+$'};
my $serial = 0;

sub pending
{
	my ($up, $down) = @_;

	return sql(register('app', ++$serial, $up, $down));
}

sub drop_pending { return sql("SELECT migrator.unregister('app', " . $serial-- . ')') }

$_->safe_psql('postgres', 'CREATE EXTENSION citus') for $node, @workers;
sql(join q{}, q{SELECT citus_set_coordinator_host('} . $node->host . q{', } . $node->port . ');',
	(map { q{SELECT citus_add_node('} . $_->host . q{', } . $_->port . ');' } @workers), 'CREATE EXTENSION migrator');

subtest 'running' => sub {
	pending(q{CREATE TABLE t (id int PRIMARY KEY, a int); SELECT create_distributed_table('t', 'id');
		INSERT INTO t SELECT i, i % 500 FROM generate_series(1, 1000) i}, 'DROP TABLE t');
	pending('CREATE INDEX CONCURRENTLY by_a ON t (a)', 'DROP INDEX CONCURRENTLY by_a');
	sql('CALL migrator.deploy(); CALL migrator.revert(2); CALL migrator.deploy()');
	is(on_workers($indexes), 'by_a:true t_pkey:true', 'deploy and revert reach the shards');
	is(on_workers('SELECT count(*) FROM migrator.applied'), 0, 'and the workers keep no history');

	pending('ALTER TABLE t ADD b int; SELECT 1 / 0');
	like(error_of('SELECT migrator.migrate_to_latest()'), qr/22012/, 'an error');
	is(on_workers($columns), 'id:true,a:false', 'rolls every shard back');
	drop_pending();

	pending('CREATE UNIQUE INDEX CONCURRENTLY once ON t (id, (1 / (a - 7)))');
	like(error_of('CALL migrator.deploy()'), qr/22012/, 'a build that fails on some shards');
	sql('DELETE FROM t WHERE a = 7; CALL migrator.deploy(); INSERT INTO t VALUES (7, 8), (507, 8)');
	is(on_workers($indexes), 'by_a:true once:true t_pkey:true', 'is mended by the next deploy');
	sql('DROP INDEX once');

	pending("COPY t FROM stdin;\n0\t0\n\\.\n");
	like(error_of('CALL migrator.deploy()'), qr/0A000: .*Citus/, 'the rows of a COPY are refused');
	drop_pending();
};

subtest 'looking before running' => sub {
	pending('CREATE INDEX more ON t (a, id); ALTER TABLE t ADD b int; UPDATE t SET b = 1', 'ALTER TABLE t DROP b; DROP INDEX more');
	like(sql(q{SELECT rule FROM migrator.lint() WHERE line = 1 AND severity = 'error'}), qr/index/, 'lint takes a distributed table to have rows');
	is(sql(q{SELECT blocks, rows, error FROM migrator.rehearse()}), "writes|0|\nreads|0|\nnothing|1000|", 'a rehearsal runs on the shards');
	is(sql('SELECT ok FROM migrator.test_down()'), 't', 'and so does the test of the undo');
	is(sql('SELECT down FROM migrator.derive_down()') =~ /DROP COLUMN b/ ? 'derived' : 'not', 'derived', 'and its derivation');
	is(on_workers("$columns; $indexes"), 'by_a:true id:true,a:false t_pkey:true', 'none of which leaves a trace');
	drop_pending();
};

subtest 'drift and diff' => sub {
	sql(q{SELECT migrator.watch('log'); CREATE SCHEMA notes; CREATE TABLE notes.before AS SELECT migrator.snapshot('{public}') AS s;
		SELECT migrator.accept_drift()});
	pending(q{CREATE TABLE k (id int); SELECT create_reference_table('k')});
	sql('CALL migrator.deploy()');
	is(sql('TABLE migrator.outside_change') . sql('SELECT * FROM migrator.drift()'), q{}, "Citus's own objects are no drift");
	sql('ALTER TABLE t ADD by_hand int');
	like(sql('SELECT identity FROM migrator.drift()'), qr/\Apublic.t.by_hand\z/, 'a change by hand is');
	sql(q{SELECT statement FROM notes.before, migrator.diff(migrator.snapshot('{public}'), s) ORDER BY position \gexec});
	is(on_workers($columns) . sql(q{SELECT to_regclass('k')}), 'id:true,a:false', 'a diff takes both back');
	sql(q{SELECT migrator.watch('off')});
};

subtest 'online' => sub {
	my $online = 'SET migrator.online = on; SET client_min_messages = debug1; CALL migrator.deploy()';

	pending('CREATE INDEX more ON t (a, id); ALTER TABLE t ADD UNIQUE (id, a), ALTER a SET NOT NULL, ADD CHECK (a < 9999)');
	my $log = error_of($online);
	unlike($log, qr/ERROR/, 'the forms apply');
	like($log, qr/running part: CREATE INDEX CONCURRENTLY more.*VALIDATE/s, 'in parts');
	is(on_workers("$columns; $indexes"), 'by_a:true id:true,a:true more:true t_id_a_key:true t_pkey:true', 'on every shard');

	pending('ALTER TABLE t ADD CHECK (a < 400)');
	like(error_of($online), qr/ERROR:  23514/, 'a bad row fails one');
	is(on_workers(q{SELECT count(*) FROM pg_constraint WHERE NOT convalidated}), 0, 'and leaves nothing');
	drop_pending();

	my $sum = sql('SELECT sum(a) FROM t');
	pending("-- migrator:batch 300\nUPDATE t SET a = a + 1");
	sql('CALL migrator.deploy()');
	is(sql('SELECT sum(a) FROM t'), $sum + 1000, 'a batch meets each row once');

	pending('ALTER TABLE t ALTER a TYPE bigint');
	like(error_of($online), qr/MG017: .*Citus keeps/s, 'a rewrite is refused');
	drop_pending();
};

subtest 'tenants as distributed schemas' => sub {
	sql(q{SET citus.enable_schema_based_sharding = on; SELECT migrator.create_template('shop');}
		  . register('shop', 1, 'CREATE TABLE orders (id int PRIMARY KEY); INSERT INTO orders VALUES (1)', 'DROP TABLE orders')
		  . q{SELECT migrator.migrate_tenant('shop', 'acme');}
		  . register('shop', 2, 'CREATE INDEX CONCURRENTLY ON orders ((-id))', 'DROP INDEX orders_expr_idx')
		  . q{CALL migrator.deploy_tenants('shop', '{acme, zenith}')});
	is(sql(q{SELECT count(*) FROM citus_schemas}), 2, 'are distributed');
	my $shards = q{SELECT schemaname || ':' || count(*) FROM pg_indexes WHERE tablename ~ '^orders_[0-9]' GROUP BY schemaname};
	is(on_workers($shards), 'acme:2 zenith:2', 'and migrated');
	sql(q{SELECT migrator.rollback_tenant('shop', 'acme')});
	is(on_workers($shards), 'acme:1 zenith:2', 'and rolled back one by one');
};

done_testing();
