import { DataTypes, type Sequelize } from 'sequelize';
import { expect } from 'vitest';
import { pluck } from '../../support/loose.js';

let tables = 0;
export async function createNotes(sequelize: Sequelize) {
  const table = `notes${++tables}`;
  await sequelize.query(`
    CREATE TABLE ${table} (id serial PRIMARY KEY, code varchar(40) UNIQUE, title varchar(40), size smallint, pin integer);
    INSERT INTO ${table} (code, title, size) VALUES ('first', 'kept', 1)`);
  const { STRING, INTEGER } = DataTypes;
  const attributes = { code: { type: STRING, unique: true }, title: STRING, size: INTEGER, pin: STRING };
  return { table, Note: sequelize.define(table, attributes, { tableName: table, timestamps: false }) };
}

let codes = 0;
/** Groups of calls, each of which leaves the table as it found it. */
export function stepsOn(notes: any, call?: object) {
  const code = `code ${++codes}`;
  const gone = async () => expect(await notes.deleteMany({ where: { code } }, call)).toEqual({ count: 1 });
  return Object.values({
    get: async () => expect(await notes.get({ id: 1 }, call)).toMatchObject({ title: 'kept', size: 1 }),
    page: async () => expect(pluck((await notes.cursorPaginate({ where: { size: 1 } }, call)).data)).toEqual([1]),
    async create() {
      const { id } = await notes.create({ data: { code, size: 2 } }, call);
      expect(await notes.update({ id, data: { title: 'new' } }, call)).toMatchObject({ title: 'new', size: 2 });
      expect(await notes.delete({ id }, call)).toMatchObject({ code });
    },
    async upsert() {
      expect(await notes.upsert({ data: { code, size: 2 } }, call)).toMatchObject({ created: true });
      expect(await notes.upsert({ data: { code, size: 3 } }, call)).toMatchObject({ created: false });
      await gone();
    },
    async bulk() {
      expect(await notes.createMany({ data: [{ code, size: 2 }] }, call)).toMatchObject([{ code }]);
      expect(await notes.updateMany({ where: { code }, data: { size: 3 } }, call)).toEqual({ count: 1 });
      await gone();
    },
  });
}

export async function exercise(notes: any, rounds = 1, call?: object) {
  for (let round = 0; round < rounds; round++) for (const step of stepsOn(notes, call)) await step();
}
