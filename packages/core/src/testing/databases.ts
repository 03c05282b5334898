import pg from 'pg';

export interface DatabaseOptions {
  /** The URL of any other database on the server, as a role that may create databases. */
  serverUrl: string;
}

/** Scheme and authority, then the database, then the query. `URL` would refuse the hostless form of a socket URL. */
const urlParts = /^(postgres(?:ql)?:\/\/[^/?]*)[^?]*(.*)$/;

/**
 * Creates an empty database and resolves to its URL. It fails if the name is taken.
 *
 * @example
 * const sequelize = new Sequelize(await createDatabase('orders_test', { serverUrl: server.url }));
 */
export async function createDatabase(name: string, { serverUrl }: DatabaseOptions): Promise<string> {
  await execute(serverUrl, `CREATE DATABASE ${quoteName(name)}`);
  return serverUrl.replace(urlParts, (_url, server, query) => `${server}/${name}${query}`);
}

/** Drops a database, ending any connection to it. It does nothing if there is no such database. */
export async function dropDatabase(name: string, { serverUrl }: DatabaseOptions): Promise<void> {
  await execute(serverUrl, `DROP DATABASE IF EXISTS ${quoteName(name)} WITH (FORCE)`);
}

// PostgreSQL cuts a longer name silently, and Sequelize does not decode the name in a URL.
function quoteName(name: string): string {
  if (typeof name === 'string' && /^\w[\w.-]{0,62}$/.test(name)) return `"${name}"`;
  throw new TypeError(
    `Invalid database name ${JSON.stringify(name)}: use 1 to 63 ASCII letters, digits, "_" and, after the first, "-" or ".".`,
  );
}

async function execute(serverUrl: string, sql: string): Promise<void> {
  // Left to pg, a missing URL would mean whichever server the PG* variables point at.
  if (!urlParts.test(serverUrl)) throw new TypeError('serverUrl must be a postgres:// URL.');
  const client = new pg.Client({ connectionString: serverUrl });
  // A lost connection also rejects the query; without a listener it would end the process as well.
  client.on('error', () => {});
  await client.connect();
  try {
    await client.query(sql);
  } finally {
    await client.end();
  }
}
