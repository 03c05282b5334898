import { afterAll, expect, test } from 'vitest';
import { startChild } from '../support/child.js';
import { startCluster } from '../support/cluster.js';
import type { Span } from './support/traced-process.js';

const cluster = await startCluster();
afterAll(cluster.stop);
const program = new URL('support/traced-process.ts', import.meta.url);
const child = startChild<Record<string, Span[]>[]>(program, { url: cluster.url });
afterAll(child.stop);
/** The same calls several times over, since a prepared statement is sent with its text only once. */
const rounds = await child.reply;

test.each([
  ['findAll', /SELECT .*"Notes"/s],
  ['create', /INSERT INTO "Notes"/],
  ['refused', /INSERT INTO "Notes"/],
  ['get', /SELECT .*"Notes"/s],
  ['list', /SELECT .*"Notes"/s],
  ['update', /UPDATE "Notes"/],
  ['upsert', /(INSERT INTO|UPDATE) "Notes"/],
  ['delete', /DELETE FROM "Notes"/],
])("%s has a Sequelize span in the caller's, and a pg span in that", (name, statement) => {
  const common = { text: expect.stringMatching(statement), failed: name === 'refused' };
  expect(rounds).toHaveLength(3);
  for (const round of rounds) {
    expect(round[name]).toContainEqual({ ...common, source: 'sequelize', parent: 'app' });
    expect(round[name]).toContainEqual({ ...common, source: 'pg', parent: 'sequelize' });
  }
});

test("no span's statement holds a client's value", () => {
  const spans = rounds.flatMap((round) => Object.values(round).flat());
  expect(spans.filter(({ text }) => text.includes('private'))).toEqual([]);
});
