import { QueryTypes } from 'sequelize';
import { catalogSql, readCatalogRow } from '../catalog/catalog.js';
import { run } from '../connection/wire/runner.js';
import { arrayParam } from '../sql/arrays.js';
import { type Sql, sql } from '../sql/sql.js';
import type { CheckedRouter, TableLocation } from './checked-router.js';
import type { Finding } from './finding.js';
import type { Mounted } from './routers.js';

/** A `TableLocation` for each of some tables that exist. `to_regclass` would fail for a schema that the role may not use. */
const locationsSql = (names: string[]) => sql`SELECT wanted.name, json_build_object(
    'schema', n.nspname, 'name', c.relname, 'database', current_database(),
    'takenNames', ARRAY(SELECT relname FROM pg_class WHERE relnamespace = n.oid AND relname ~ '_(idx|key)[0-9]*$'),
    'trigramSchema', (SELECT nspname FROM pg_extension JOIN pg_namespace s ON s.oid = extnamespace
      WHERE extname = 'pg_trgm')
  )::text AS place
  FROM (SELECT name, parse_ident(name) AS parts FROM unnest(${arrayParam(names)}::text[]) AS name) AS wanted
  JOIN pg_class c ON c.relname = parts[cardinality(parts)]::name
  JOIN pg_namespace n ON n.oid = c.relnamespace
  WHERE CASE cardinality(parts) WHEN 1 THEN pg_table_is_visible(c.oid)
    ELSE n.nspname = parts[cardinality(parts) - 1]::name END`;

/** Reads the catalog afresh for one router. Gives a finding if its options cannot hold for the real tables. */
export async function readCheckedRouter({
  service: { source },
  procedures,
}: Mounted): Promise<CheckedRouter | Finding> {
  const { declared, tableNames } = source;
  const select = async (statement: Sql) => {
    // A replica may not have the last migration yet.
    const options = { type: QueryTypes.SELECT, useMaster: true, logging: false };
    return (await run(declared.table.sequelize, statement, options, { prepares: false })).rows;
  };
  const catalog = (await select(catalogSql(tableNames, 'all'))).map(readCatalogRow);
  const rows = await select(locationsSql(tableNames));
  const locations = new Map(
    rows.map(({ name, place }): [string, TableLocation] => [String(name), JSON.parse(String(place))]),
  );
  try {
    return { declared, resource: source.describe(catalog), procedures, locations };
  } catch (error) {
    const message = `${declared.table.name} and its options do not fit the real table, so every call fails. ${(error as Error).message}`;
    return { code: 'TYPE_MISMATCH', severity: 'error', model: declared.table.name, message };
  }
}
