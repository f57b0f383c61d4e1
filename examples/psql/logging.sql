-- A second library. It needs auth's first migration, whichever serial that has.

SELECT migrator.register('logging', 1, 'CreateEvents',
	up => $$CREATE TABLE events (at timestamptz NOT NULL, who bigint REFERENCES users, what text)$$,
	down => $$DROP TABLE events$$,
	depends_on => '{auth}');
