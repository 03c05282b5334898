import { expect, test } from 'vitest';
import { openDatabase } from './support/database.js';

const { sequelize, statements } = await openDatabase();

test('folds accented letters', async () => {
  expect(await sequelize.query(`SELECT 'É' ILIKE 'é' AS folded`, { plain: true })).toEqual({ folded: true });
  expect(statements).toEqual([`SELECT 'É' ILIKE 'é' AS folded`]);
});
