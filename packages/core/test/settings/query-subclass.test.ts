import { DataTypes } from 'sequelize';
import { describe, expect, test } from 'vitest';
import { withTransaction } from '../../src/db/index.js';
import { openDatabase } from '../support/database.js';
import { crudOf, pluck } from '../support/loose.js';

const { sequelize: owner, connect } = await openDatabase();
await owner.query(
  "CREATE TABLE notes (id serial PRIMARY KEY, body text, actor text DEFAULT current_setting('app.actor', true))",
);

const SET_ACTOR = "SELECT set_config('app.actor', $1, false)";
type Run = (text: string, values?: unknown[]) => Promise<unknown>;

const senders: [string, (query: any, run: Run, actor: string) => Promise<unknown> | undefined][] = [
  ['super.run', (_, run, actor) => run(SET_ACTOR, [actor])],
  ['super.run with no values', (_, run, actor) => run(SET_ACTOR.replace('$1', `'${actor}'`))],
  ['the connection', (query, _, actor) => query.connection.query(SET_ACTOR, [actor])],
  [
    'the connection with a callback',
    (query, _, actor) => new Promise((resolve) => query.connection.query(SET_ACTOR, [actor], resolve)),
  ],
  [
    'sequelize.query',
    ({ sequelize, options: { transaction } }, run, actor) =>
      transaction ? sequelize.query(SET_ACTOR, { bind: [actor], transaction }) : run(SET_ACTOR, [actor]),
  ],
];

describe.each(['before', 'after', 'in place of ours'])('a subclass of Query that is put in %s', (when) => {
  const cases = senders.flatMap(([name, send]) => [false, true].map((logs) => ({ name, send, logs })));

  test.each(cases)('sends its own values through $name, logging: $logs', async ({ send, logs }) => {
    await owner.query('TRUNCATE notes');
    const sequelize = connect(logs ? { logging() {}, logQueryParameters: true } : {});
    await sequelize.authenticate();
    const { dialect } = sequelize as any;
    const Stock = dialect.Query;
    let actor = 'ann';
    const install = (Base: any) => {
      dialect.Query = class extends Base {
        async run(text: string, values?: unknown[]) {
          if (text.includes('"notes"')) await send(this, (...args) => super.run(...args), actor);
          return super.run(text, values);
        }
      };
    };
    if (when === 'before') install(Stock);
    const Note: any = sequelize.define('note', { body: DataTypes.TEXT, actor: DataTypes.TEXT }, { timestamps: false });
    const crud = crudOf(Note);
    if (when !== 'before') install(when === 'after' ? dialect.Query : Stock);

    const { id } = await crud.create({ data: { body: 'one' } });
    actor = 'bob';
    Note.afterUpdate((_: unknown, { transaction }: any) => Note.create({ body: 'log' }, { transaction }));
    await withTransaction(sequelize, () => crud.update({ id, data: { body: 'two' } }));
    const rows = await crud.list({ where: { body: { in: ['two', 'log'] } } });
    expect(pluck(rows, 'actor')).toEqual(['ann', 'bob']);
    await sequelize.close();
    sequelize.close = async () => {};
  });
});
