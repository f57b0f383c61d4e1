# The swap of an online rewrite, and the transactions around it.

setup
{
	SET client_min_messages = warning;
	CREATE TABLE t (id int PRIMARY KEY, n int);
	INSERT INTO t VALUES (1, 0), (2, 0);
	CREATE FUNCTION gate(id int) RETURNS int LANGUAGE plpgsql
		AS 'BEGIN PERFORM pg_advisory_xact_lock_shared(id); RETURN id; END';
	DO $$ BEGIN PERFORM migrator.register('app', 1, 'Widen', 'ALTER TABLE t ALTER id TYPE bigint USING gate(id)'); END $$;
}
teardown
{
	DROP TABLE t;
	DROP FUNCTION gate;
	DROP EXTENSION migrator;
	CREATE EXTENSION migrator;
}

session deployer
setup
{
	SET client_min_messages = warning;
	SET migrator.online = on;
	SET migrator.online_min_size = 0;
	SET migrator.lock_timeout = 0;
}
step deploy { CALL migrator.deploy(); }

session old
step close { SELECT pg_advisory_lock(1); }
step open { SELECT pg_advisory_unlock(1); }
step snapshot { BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 'taken' AS snapshot; }
step old_read { SELECT pg_advisory_unlock(1), pg_sleep(0.3); SELECT pg_typeof(id), * FROM t ORDER BY id; COMMIT; }

session writer
step begin { BEGIN; }
step write { UPDATE t SET n = n + 1; INSERT INTO t SELECT max(id) + 1, 0 FROM t; }
step commit { COMMIT; }

session late
step prepare { PREPARE bump AS UPDATE t SET n = n + 10 WHERE id = 3; EXECUTE bump; }
step first_read { BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT pg_typeof(id), * FROM t ORDER BY id; COMMIT; }
step bump { EXECUTE bump; }
step read { SELECT pg_typeof(id), * FROM t ORDER BY id; }

# A snapshot from before the copy goes on seeing its own rows, and the swap waits for it.
permutation close snapshot write deploy old_read read

# The swap waits for a writer, and has its rows. A statement that queues behind the swap,
# and was prepared before it, finds them.
permutation prepare close deploy begin write open bump(deploy) commit read

# A snapshot that is taken in the swap's last moments finds the table as of the last round,
# where after the plain statement it would find no row.
permutation close deploy begin write open first_read(deploy) commit read
