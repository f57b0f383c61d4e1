-- The application builds on both libraries.

SELECT migrator.register('app', 1, 'CreateOrders',
	up => $$CREATE TABLE orders (id bigint PRIMARY KEY, buyer bigint REFERENCES users)$$,
	down => $$DROP TABLE orders$$,
	depends_on => '{auth:1}');

SELECT migrator.register('app', 2, 'AdminActivity',
	up => $$
		CREATE VIEW admin_activity AS
		SELECT email, at, what FROM events JOIN users ON id = who WHERE role = 'admin'
	$$,
	down => $$DROP VIEW admin_activity$$,
	depends_on => '{auth:>=2, logging/CreateEvents}');
