import { DataTypes } from 'sequelize';
import { expect, test } from 'vitest';
import { postgresZone } from '../../src/column-types/time-zones.js';
import { openDatabase } from '../support/database.js';
import { crudOf } from '../support/loose.js';

const { sequelize } = await openDatabase();
const Visit = sequelize.define('visit', { at: DataTypes.DATE }, { timestamps: false });
await Visit.sync();
await Visit.create({ at: '2024-01-15T12:00:00Z' });
const visits = crudOf(Visit);

// The test's server may have the aliases, so what it is told is checked too.
test.each([
  ['Asia/Calcutta', 'Asia/Kolkata', '2024-01-14T18:30:00Z'],
  ['asia/kolkata', 'Asia/Kolkata', '2024-01-14T18:30:00Z'],
  ['Europe/Kiev', 'Europe/Kyiv', '2024-01-14T22:00:00Z'],
  ['America/Buenos_Aires', 'America/Argentina/Buenos_Aires', '2024-01-15T03:00:00Z'],
  ['US/Pacific', 'America/Los_Angeles', '2024-01-15T08:00:00Z'],
  ['Japan', 'Asia/Tokyo', '2024-01-14T15:00:00Z'],
])('%s is %s', async (timeZone, current, start) => {
  const input = { where: { at: { day: '2024-01-15', timeZone } }, groupBy: [{ field: 'at', by: 'day', timeZone }] };
  expect(await visits.aggregate(input)).toMatchObject([{ group: { at: new Date(start) }, count: 1 }]);
  expect(postgresZone(timeZone)).toBe(current);
});
