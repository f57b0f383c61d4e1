// An application that migrates its database as it starts. Any number of copies
// may start at once. It connects by the PG* variables, to a database in which
// the extension has been created.

import { setTimeout as sleep } from 'node:timers/promises';
import pg from 'pg';
import * as audit from '../library/index.js';

const migrations = [
  {
    serial: 1,
    name: 'CreateOrders',
    up: 'CREATE TABLE orders (id bigint PRIMARY KEY, placed_by bigint REFERENCES audit_trail)',
    down: 'DROP TABLE orders',
    depends_on: ['audit:>=1'],
  },
  {
    serial: 2,
    name: 'IndexOrders',
    up: 'CREATE INDEX CONCURRENTLY orders_placed_by ON orders (placed_by)',
    down: 'DROP INDEX CONCURRENTLY orders_placed_by',
  },
];

const LOCK_NOT_AVAILABLE = '55P03';
const PATIENCE_MS = 5 * 60 * 1000;

/**
 * A function gives way while another copy builds an index concurrently, so it is tried again.
 * "ignore_newer" lets this version start after a newer one has migrated.
 *
 * @param {pg.Client} client
 */
async function declareMigrations(client) {
  for (const deadline = Date.now() + PATIENCE_MS; ; await sleep(200)) {
    try {
      await audit.declareMigrations(client);
      await client.query("SELECT migrator.sync('shop', $1, 'ignore_newer')", [JSON.stringify(migrations)]);
      return;
    } catch (error) {
      if (error.code !== LOCK_NOT_AVAILABLE || Date.now() > deadline) throw error;
    }
  }
}

const client = new pg.Client();
client.on('notice', (notice) => console.log(notice.message));
await client.connect();
try {
  await declareMigrations(client);
  for (const namespace of ['audit', 'shop']) {
    await client.query('CALL migrator.deploy($1)', [namespace]);
  }
  await audit.record(client, 'started');
  console.log('ready');
} finally {
  await client.end();
}
