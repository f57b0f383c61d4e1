\i test/sql/fresh.psql
\set pending 'SELECT string_agg(namespace || '':'' || coalesce(serial, name), '' '' ORDER BY position) FROM migrator.pending;'
CREATE FUNCTION pg_temp.add(namespace text, serial int, depends_on text[] DEFAULT '{}', tags text[] DEFAULT '{}') RETURNS text
	LANGUAGE sql AS $$ SELECT migrator.register(namespace, serial, 'm' || serial, '', '', depends_on, tags => tags) $$;

-- Ties go to bootstraps, then to the namespace's name by bytes.
BEGIN;
SELECT pg_temp.add('b', 1), pg_temp.add('z', 0), pg_temp.add('a', 2), pg_temp.add('a', 1), pg_temp.add('B', 1), pg_temp.add('z', 1);
:pending
ROLLBACK;

-- Each form of dependency, given before what it names is registered.
BEGIN;
SELECT pg_temp.add('a', 1, '{z}'), pg_temp.add('a', 2, '{z:04}'), pg_temp.add('a', 3, '{z:>=5}'), pg_temp.add('a', 4, '{z/m10}');
SELECT count(pg_temp.add('z', serial)) FROM unnest('{2,4,6,10,11}'::int[]) serial;
:pending
SELECT migrator.validate_dependencies();
-- A namespace or a target brings in only what it needs.
SELECT * FROM migrator.plan('a', 2);
SELECT count(*) FROM migrator.plan('a');
SELECT migrator.migrate_to('a', 1);
SELECT migrator.migrate_to_latest('z');
:pending
SELECT migrator.current_serial('z'), migrator.current_serial('a'), migrator.current_serial('none');
SELECT migrator.is_applied('z', '010'), migrator.is_applied('z', 10), migrator.is_applied('a', 2), migrator.is_applied('none', 1);
SELECT application_order, namespace, serial, applied_by = current_user FROM migrator.applied;
ROLLBACK;

-- An unsatisfied dependency says what is missing.
SELECT pg_temp.add('app', 1, '{auth:2}');
SELECT migrator.migrate_to_latest(); :state
SELECT pg_temp.add('auth', 1);
SELECT migrator.validate_dependencies(); :state
SELECT pg_temp.add('app', 1, '{auth:>=2}');
SELECT * FROM migrator.pending; :state
SELECT pg_temp.add('app', 1, '{auth/roles}');
SELECT * FROM migrator.plan(); :state
BEGIN;
SELECT migrator.register_repeatable('views', 'v', ''), pg_temp.add('app', 1, '{views}'), migrator.validate_dependencies(); :state
ROLLBACK;
-- A broken graph can still be looked at, and stops only those who need it.
SELECT namespace, serial, name, kind, state, reversible, applied_at FROM migrator.status;
SELECT migrator.graph();
SELECT migrator.migrate_to_latest('auth');

-- A cycle is shown whole, without what merely waits for it.
SELECT pg_temp.add('auth', 2, '{app:1}'), pg_temp.add('app', 1, '{logging:1}'), pg_temp.add('logging', 1, '{auth:2}'), pg_temp.add('aa', 1, '{auth:2}');
SELECT migrator.migrate_to_latest(); :state
SELECT migrator.graph('dot');
SELECT pg_temp.add('auth', 2, '{auth:3}'), pg_temp.add('auth', 3);
SELECT migrator.validate_dependencies(); :state
SELECT pg_temp.add('auth', 2, '{auth:2}');
SELECT migrator.migrate_to('auth', 2); :state
-- A name has to be unambiguous.
SELECT migrator.register('auth', 4, 'm3', ''), pg_temp.add('auth', 2), pg_temp.add('aa', 1, '{auth/m3}');
SELECT migrator.validate_dependencies(); :state

-- apply_one brings in nothing.
SELECT migrator.apply_one('logging', 1); :state
SELECT migrator.apply_one('auth', 3); :state
SELECT migrator.apply_one('auth', 2);
SELECT migrator.apply_one('auth', 2); :state
SELECT migrator.apply_one('auth', 9); :state
SELECT migrator.migrate_to_latest('nobody'); :state
SELECT * FROM migrator.plan(target => 1); :state
SELECT migrator.graph('png'); :state

-- A serial below an applied one is refused unless it is asked for, and then undone by time.
\i test/sql/fresh.psql
SELECT pg_temp.add('app', 1), pg_temp.add('app', 3), migrator.migrate_to_latest(), pg_temp.add('app', 2);
SELECT migrator.migrate_to_latest(); :state
SET migrator.out_of_order = on;
SELECT migrator.migrate_to_latest(), migrator.current_serial('app');
SELECT migrator.rollback(1);
RESET migrator.out_of_order;

-- Tags choose groups, and never leave a hole in silence.
\i test/sql/fresh.psql
SELECT pg_temp.add('app', 1), pg_temp.add('app', 2, tags => '{seed,demo}'), pg_temp.add('app', 3), pg_temp.add('app', 4, tags => '{seed}'),
	pg_temp.add('lib', 1, '{app:2}', '{lib}');
SELECT migrator.migrate_to_latest(tags => '{seed}'); :state
SELECT migrator.migrate_to_latest('app', skip_tags => '{demo}'); :state
SELECT migrator.migrate_to_latest(tags => '{lib}'); :state
SELECT migrator.migrate_to_latest(tags => '{}'), migrator.migrate_to('app', 1);
SELECT migrator.migrate_to_latest(tags => '{demo,lib}');
SELECT migrator.migrate_to_latest(skip_tags => '{seed}');
:pending
SELECT migrator.migrate_to_latest(tags => '{NULL}'); :state

-- Names stay text in a graph.
\i test/sql/fresh.psql
SELECT migrator.register(E'a"]\nb', 1, E'<b>x\\" & #1; `%%`', '', depends_on => '{"no\"one"}');
SELECT migrator.graph('mermaid'), migrator.graph('dot');

-- A long chain needs no stack.
\i test/sql/fresh.psql
SELECT count(pg_temp.add('n' || i, 1, ARRAY['n' || i + 1])), pg_temp.add('n5001', 1) FROM generate_series(1, 5000) i;
SET max_stack_depth = '200kB';
SELECT namespace FROM migrator.plan('n1') WHERE position IN (1, 5001);
