// A database of the generated models. Every call starts from the same rows, so a failure is one call long.
import { isDeepStrictEqual } from 'node:util';
import { QueryTypes, type Sequelize } from 'sequelize';
import { CrudError } from '../../../src/index.js';
import type { Call } from './calls.js';
import { defineModels, JOIN_TABLES, type Models, TABLES } from './models.js';
import { FIRST_NEW_ID, type Rows } from './rows.js';

/** What a client is told. */
export type Answer = { result: unknown } | { errorCode: string; message: string; fields: unknown };

export interface Outcome {
  answer: Answer;
  /** What lies behind an `INTERNAL` error. */
  cause?: unknown;
  before: Rows;
  after: Rows;
}

type Caller = Record<string, (input: unknown) => Promise<any>>;

const ALL_TABLES = [...TABLES, ...JOIN_TABLES];
const LOADS_BETWEEN_VACUUMS = 100;

const tableAsJson = (table: string) =>
  `(SELECT coalesce(json_agg(t ORDER BY t), '[]') FROM "${table}" t) AS "${table}"`;
// Each table has its own range, so that a new id says whose it is.
const restartIds = (table: string, index: number) => `setval('"${table}_id_seq"', ${FIRST_NEW_ID * (index + 1)})`;
const SNAPSHOT = `SELECT ${[...ALL_TABLES.map(tableAsJson), ...TABLES.map(restartIds)].join(', ')}`;

export class World {
  private loads = 0;

  private constructor(
    private readonly sequelize: Sequelize,
    readonly models: Models,
  ) {}

  /** Creates the tables. The instance must be their owner. */
  static async create(sequelize: Sequelize): Promise<World> {
    const models = defineModels(sequelize);
    await sequelize.sync();
    return new World(sequelize, models);
  }

  /** Makes each call on these rows, and undoes it before the next. */
  async run(rows: Rows, caller: Caller, calls: Call[]): Promise<Outcome[]> {
    await this.replaceRows(rows);
    const before = await this.snapshot();
    const outcomes: Outcome[] = [];
    for (const call of calls) {
      const answered = await answerOf(caller, call);
      const after = call.isWrite ? await this.snapshot() : before;
      if (!isDeepStrictEqual(after, before)) await this.replaceRows(before);
      outcomes.push({ ...answered, before, after });
    }
    return outcomes;
  }

  private async replaceRows(rows: Rows): Promise<void> {
    if (++this.loads % LOADS_BETWEEN_VACUUMS === 0) await this.sequelize.query(`VACUUM "${ALL_TABLES.join('", "')}"`);
    const statements = ALL_TABLES.map((table) => {
      const json = this.sequelize.escape(JSON.stringify(rows[table]));
      return `DELETE FROM "${table}"; INSERT INTO "${table}" SELECT * FROM json_populate_recordset(NULL::"${table}", ${json});`;
    });
    await this.sequelize.query(statements.join('\n'));
  }

  private async snapshot(): Promise<Rows> {
    const [tables] = await this.sequelize.query<Rows>(SNAPSHOT, { type: QueryTypes.SELECT });
    return Object.fromEntries(ALL_TABLES.map((table) => [table, tables?.[table]])) as Rows;
  }
}

async function answerOf(caller: Caller, { procedure, input }: Call): Promise<Pick<Outcome, 'answer' | 'cause'>> {
  const send = (sent: unknown) => (caller[procedure] as Caller[string])(structuredClone(sent));
  try {
    const result = await send(input);
    const cursor = result?.pagination?.nextCursor ?? result?.pagination?.prevCursor;
    return { answer: { result: cursor ? [result, await send({ ...input, cursor })] : result } };
  } catch (error) {
    if (!(error instanceof CrudError))
      return { answer: { errorCode: 'INTERNAL', message: String(error), fields: [] }, cause: error };
    const { errorCode, message, fields, cause } = error;
    return { answer: { errorCode, message, fields }, cause };
  }
}
