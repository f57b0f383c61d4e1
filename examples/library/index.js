// A library that owns some tables. It declares their migrations in a namespace
// of its own, and leaves it to the application to say when they run.

const migrations = [
  {
    serial: 1,
    name: 'CreateTrail',
    up: 'CREATE TABLE audit_trail (id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY, what text)',
    down: 'DROP TABLE audit_trail',
  },
  {
    serial: 2,
    name: 'AddTime',
    up: 'ALTER TABLE audit_trail ADD at timestamptz NOT NULL DEFAULT now()',
    down: 'ALTER TABLE audit_trail DROP at',
  },
];

/** @param {import('pg').Client} client */
export async function declareMigrations(client) {
  await client.query("SELECT migrator.sync('audit', $1, 'ignore_newer')", [JSON.stringify(migrations)]);
}

/**
 * @param {import('pg').Client} client
 * @param {string} what
 */
export async function record(client, what) {
  await client.query('INSERT INTO audit_trail (what) VALUES ($1)', [what]);
}
