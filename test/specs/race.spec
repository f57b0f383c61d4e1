# Callers that race by function: each migration runs once, whatever becomes of the first caller.

setup
{
	SET client_min_messages = warning;
	CREATE TABLE ran (serial int);
	DO $$ BEGIN PERFORM migrator.register('app', 1, 'One', 'INSERT INTO ran VALUES (1)', 'DELETE FROM ran WHERE serial = 1'); END $$;
}
teardown
{
	DROP TABLE ran;
	DROP EXTENSION migrator;
	CREATE EXTENSION migrator;
}

session a
setup { SET client_min_messages = warning; BEGIN; }
step a_migrate { SELECT migrator.migrate_to_latest(); }
step a_register { SELECT migrator.register('app', 2, 'Two', 'INSERT INTO ran VALUES (2)'); }
step a_commit { COMMIT; }
step a_abort { ROLLBACK; }

session b
setup { SET client_min_messages = warning; }
step b_migrate { SELECT migrator.migrate_to_latest(); }
step b_deploy { CALL migrator.deploy(); }
step b_undo { SELECT migrator.rollback_all(); }
step b_register { SELECT migrator.register('app', 2, 'Two', 'INSERT INTO ran VALUES (2)'); }
step b_conflict { SELECT migrator.register('app', 2, 'Other', ''); }
step b_edit { SELECT migrator.register('app', 1, 'One', 'SELECT 1'); }
step b_same { SELECT migrator.register('app', 1, 'One', 'INSERT INTO ran VALUES (1)', 'DELETE FROM ran WHERE serial = 1'); }
step b_repeatable { BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT count(*) FROM ran; }
step b_serializable { BEGIN ISOLATION LEVEL SERIALIZABLE; SELECT count(*) FROM ran; }
step b_commit { COMMIT; }
step ran { SELECT array_agg(serial ORDER BY serial) FROM ran; }

permutation a_migrate b_migrate a_commit ran
permutation a_migrate b_deploy a_commit ran
permutation a_migrate b_migrate a_abort ran
permutation a_migrate b_undo a_commit ran

# What is registered is judged after the wait; an identical definition does not wait.
permutation a_register b_register a_commit
permutation a_register b_conflict a_commit
permutation a_migrate b_same b_edit a_commit

# With an old snapshot there is nothing to do, or a serialization failure.
permutation b_repeatable a_migrate b_migrate a_commit b_commit ran
permutation b_repeatable a_migrate a_register b_migrate a_commit b_commit ran
permutation b_serializable a_migrate b_undo a_commit b_commit ran
permutation b_repeatable a_migrate b_migrate a_abort b_commit ran
