export { cleanupTables } from './cleanup-tables.js';
export { createDatabase, type DatabaseOptions, dropDatabase } from './databases.js';
export { type PostgresServer, type StartPostgresOptions, startPostgres } from './start-postgres.js';
