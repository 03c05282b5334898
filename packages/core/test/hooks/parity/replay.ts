import { Model, Sequelize } from 'sequelize';
import { CrudError } from '../../../src/index.js';
import { crudOf } from '../../support/loose.js';
import { rowsOf } from '../../support/sql.js';
import { type Call, callsOf } from './calls.js';
import { kindOf } from './kinds.js';
import { columnsOf, defineModel, type Seen } from './model.js';
import { codeOf, plainCrud } from './plain.js';
import type { World } from './worlds.js';

export interface Database {
  url: string;
  /** With default settings, for looking at the table. */
  sequelize: Sequelize;
}

const LONG_AGO = `'2000-01-01T00:00:00Z'`;

/** Looks at and prepares a world's table in SQL, untouched by its settings and parsers. */
function tableOf(admin: Sequelize, model: any, { model: spec, settings }: World) {
  const table = 'searchPath' in settings ? 'app.things' : 'public.things';
  const sql = (name: string) => {
    const { field } = model.rawAttributes[name];
    return settings.quoteIdentifiers === false ? field : `"${field}"`;
  };
  const list = [
    ...['id', ...columnsOf(spec).map(([name]) => name)].map((name) => `${sql(name)}::text AS "${name}"`),
    `${sql('createdAt')} > ${LONG_AGO} AS "isNew"`,
    `${sql('updatedAt')} > ${LONG_AGO} AS "isTouched"`,
    ...(spec.options.paranoid ? [`${sql('deletedAt')} IS NOT NULL AS "isDeleted"`] : []),
    ...(spec.options.version ? ['version'] : []),
  ];
  return {
    read: () => rowsOf(admin, `SELECT ${list.join(', ')} FROM ${table} ORDER BY things.id`),
    /** Makes the next call's effect on the timestamps, the version and the sequence independent of earlier calls. */
    prepare: ({ nextId }: Call) =>
      admin.query(`
        UPDATE ${table} SET ${sql('createdAt')} = ${LONG_AGO}, ${sql('updatedAt')} = ${LONG_AGO}
          ${spec.options.version ? ', version = 7' : ''};
        SELECT setval(pg_get_serial_sequence('${table}', 'id'), ${nextId}, false)`),
  };
}

/** A result with each row cut down to its key and columns. An instance becomes what a client should get for it. */
function shown(result: any, { model }: World, stored: any[]): unknown {
  const rowOf = (row: any) => {
    const texts = stored.find(({ id }) => id === String(row.id));
    const fields = columnsOf(model).map(([name, { kind, getter }]) => {
      const isRaw = row instanceof Model && !getter && row[name] !== null;
      return [name, (isRaw ? kindOf(kind).shown?.(texts[name], row[name]) : undefined) ?? row[name]];
    });
    return { id: row instanceof Model && model.key === 'bigint' ? texts.id : row.id, ...Object.fromEntries(fields) };
  };
  if (Array.isArray(result)) return result.map(rowOf);
  if ('count' in result) return result;
  return 'created' in result ? { ...result, data: rowOf(result.data) } : rowOf(result);
}

/** An upsert that restores a row, or sends it what it holds, may count as any number of changes. */
function withoutUpsertCounts(after: any[], before: any[], id: unknown) {
  const columns = ({ version, isTouched, isNew, ...rest }: any) => rest;
  return after.map((row) => {
    const was = row.id === String(id) && before.find((other) => other.id === row.id);
    const isOpen = was && (was.isDeleted || JSON.stringify(columns(was)) === JSON.stringify(columns(row)));
    return isOpen ? columns(row) : row;
  });
}

const libraryCodeOf = (error: unknown) => {
  if (error instanceof CrudError && error.errorCode !== 'INTERNAL') return error.errorCode;
  return `${error}, caused by ${(error as Error).cause}`;
};

/** Makes a world's calls on an empty database, and tells for each how it ended, what was seen and what is stored. */
export async function replay(world: World, database: Database, through: 'library' | 'sequelize') {
  await database.sequelize.query('DROP TABLE IF EXISTS public.things, app.things; CREATE SCHEMA IF NOT EXISTS app');
  const sequelize = new Sequelize(database.url, {
    ...structuredClone(world.settings),
    logging: false,
    pool: { max: 1, acquire: 5000 },
  });
  try {
    const seen: Seen = { hooks: [], values: new Set() };
    const model = defineModel(sequelize, world.model, seen);
    await model.sync();
    const table = tableOf(database.sequelize, model, world);
    const isLibrary = through === 'library';
    const crud = isLibrary ? crudOf(model) : plainCrud(model);

    const reports: object[] = [];
    let before: any[] = [];
    for (const call of callsOf(world, isLibrary ? 'client' : 'app')) {
      await table.prepare(call);
      Object.assign(seen, { hooks: [], values: new Set() });
      const { result, error } = await crud[call.method](call.input).then(
        (result) => ({ result }),
        (error) => ({ error: isLibrary ? libraryCodeOf(error) : codeOf(error) }),
      );
      const after = await table.read();
      // Of a call for several rows, it is not promised how far it has got when one of them fails.
      const isPartial = error && (call.method.endsWith('Many') || call.method === 'upsert');
      reports.push({
        outcome: error ?? shown(result, world, [...after, ...before]),
        stored: call.method === 'upsert' ? withoutUpsertCounts(after, before, call.input.data.id) : after,
        ...(!isPartial && { hooks: seen.hooks }),
        ...(!error && { values: [...seen.values].sort() }),
      });
      before = after;
    }
    return reports;
  } finally {
    await sequelize.close();
  }
}
