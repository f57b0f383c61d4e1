# Sign-ups wait neither for each other nor for a rollout, only for work on the same tenant.

setup
{
	SET client_min_messages = warning;
	CREATE TABLE gate ();
	DO $$ BEGIN
		PERFORM migrator.create_template('shop');
		PERFORM migrator.register('shop', 1, 'Orders', 'CREATE TABLE orders ()');
		PERFORM migrator.migrate_tenant('shop', 'old');
		PERFORM migrator.register('shop', 2, 'Slow', $s$DO 'BEGIN IF current_schema = ''old'' THEN PERFORM FROM gate; END IF; END'$s$);
	END $$;
}
teardown
{
	DROP TABLE gate;
	DROP SCHEMA IF EXISTS old, one, two CASCADE;
	DROP EXTENSION migrator;
	CREATE EXTENSION migrator;
}

session a
setup { SET client_min_messages = warning; BEGIN; }
step a_one { SELECT migrator.migrate_tenant('shop', 'one'); }
step a_close { LOCK gate; }
step a_commit { COMMIT; }

session b
setup { SET client_min_messages = warning; }
step b_one { SELECT migrator.migrate_tenant('shop', 'one'); }
step b_two { SELECT migrator.migrate_tenant('shop', 'two'); }
step b_register { SELECT migrator.register('shop', 3, 'Next', ''); }
step tenants { SELECT schema, current_serial FROM migrator.tenants; }

session c
setup { SET client_min_messages = warning; SET migrator.lock_timeout = 0; }
step c_roll_out { CALL migrator.deploy_tenants('shop'); }

permutation a_one b_two b_one a_commit tenants
permutation a_close c_roll_out b_two a_commit tenants
permutation a_one b_register a_commit
