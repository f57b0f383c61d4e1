-- A library ships its migrations as a script like this one, in a namespace of its own.
-- The script is safe to run at every start.

SELECT migrator.register('auth', 1, 'CreateUsers',
	up => $$CREATE TABLE users (id bigint PRIMARY KEY, email text NOT NULL UNIQUE)$$,
	down => $$DROP TABLE users$$);

SELECT migrator.register('auth', 2, 'AddRoles',
	up => $$ALTER TABLE users ADD role text NOT NULL DEFAULT 'member'$$,
	down => $$ALTER TABLE users DROP role$$);
