import type { Sequelize } from 'sequelize';

/**
 * Empties the tables of every model defined on `sequelize`, and restarts their sequences, in one statement.
 * Tables with a foreign key to one of them are emptied too. No hook runs.
 *
 * @example
 * beforeEach(() => cleanupTables(sequelize));
 */
export async function cleanupTables(sequelize: Sequelize): Promise<void> {
  const queryInterface = sequelize.getQueryInterface();
  const tables = Object.values(sequelize.models).map((model) => {
    const table = model.getTableName();
    const parts = typeof table === 'string' ? [table] : [table.schema, table.tableName];
    return parts.map((part) => queryInterface.quoteIdentifier(part)).join('.');
  });
  if (tables.length === 0) return;
  await sequelize.query(`TRUNCATE ${[...new Set(tables)].join(', ')} RESTART IDENTITY CASCADE`);
}
