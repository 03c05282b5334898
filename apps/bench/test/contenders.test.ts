import { afterAll, describe, expect, test, vi } from 'vitest';
import { contenderNames, lineups } from '../src/contenders/index.js';
import { openDatabases, SCRATCH } from '../src/data/databases.js';
import { MIN_ROWS } from '../src/data/seed.js';
import { sql } from '../src/data/sql.js';
import type { TransportName } from '../src/load/transports.js';
import { checkEqual } from '../src/suites/peers/equality.js';
import { type Heat, withHeat } from '../src/suites/peers/heat.js';
import { race } from '../src/suites/peers/race.js';
import { sections } from '../src/suites/peers/sections.js';
import { type WorkloadName, workloads } from '../src/suites/peers/workloads/index.js';
import { PAGE_SIZE, PAGES } from '../src/suites/peers/workloads/workload.js';

const databases = await openDatabases();
afterAll(() => databases.close());

const inHeat = <T>(name: WorkloadName, transport: TransportName, use: (heat: Heat) => Promise<T>) =>
  withHeat(databases, { workload: workloads[name], transport, names: contenderNames, rows: MIN_ROWS }, use);

const post = expect.objectContaining({ title: expect.any(String) });
const fullPage = Array(PAGE_SIZE).fill(post);
const named = { id: expect.any(Number), name: expect.any(String) };

/** Contenders that all returned nothing would be equal too. */
const shapes: Record<string, unknown> = {
  get: post,
  page: { data: fullPage, hasMore: true },
  relations: {
    data: expect.arrayContaining([expect.objectContaining({ author: named, tags: [named, named] })]),
    hasMore: true,
  },
  offset: { data: fullPage, totalCount: expect.any(Number) },
  search: fullPage,
  counts: {
    data: expect.arrayContaining(
      [1, 2].map((tagCount) => expect.objectContaining({ tagCount, commentCount: expect.any(Number) })),
    ),
    hasMore: true,
  },
  ranked: fullPage,
  create: expect.objectContaining({ id: 'new', createdAt: 'now', updatedAt: 'now' }),
  update: expect.objectContaining({ title: expect.stringMatching(/edit/i), updatedAt: 'now' }),
  upsert: expect.objectContaining({ updatedAt: 'now' }),
  delete: post,
};

const gotten = { body: expect.stringMatching(/^<p>(?!<p>)/) };
const saved = expect.objectContaining({ ...gotten, title: expect.stringMatching(/NUMBER|EDIT/), updatedAt: 'now' });

/** Contenders that all skipped the hook or the getter would be equal too. */
const hookedShapes: Partial<Record<WorkloadName, unknown>> = {
  'hooked-get': expect.objectContaining(gotten),
  'hooked-page': { data: Array(PAGE_SIZE).fill(expect.objectContaining(gotten)), hasMore: true },
  'hooked-create': saved,
  'hooked-update': saved,
  'hooked-upsert': saved,
};

describe.each(sections)('$heading.0', ({ workloads: names, transport }) => {
  test.each(names)('all contenders return equal data for %s', (name) =>
    inHeat(name, transport, async (heat) => {
      const able = Object.keys(lineups[heat.workload.lineup].routers).filter(
        (contender) => contender !== 'cursor-pagination' || heat.workload.procedure === 'cursorPaginate',
      );
      expect(heat.entrants.map(({ name }) => name)).toEqual(able);
      const shape = hookedShapes[name] ?? shapes[name.replace(/^(scoped|pg-settings)-/, '')];
      for (const answer of (await checkEqual(heat)).answers) expect(answer).toEqual(shape);
    }),
  );
});

test('the cursors lead to different pages', async () => {
  const { answers } = await inHeat('page', 'caller', checkEqual);
  const ids = (answers as { data: { id: number }[] }[]).flatMap(({ data }) => data.map(({ id }) => id));
  expect(new Set(ids).size).toBe(PAGES * PAGE_SIZE);
});

test.each(['upsert', 'scoped-upsert'] as const)('half the calls of %s update a seeded post', async (name) => {
  const { answers } = await inHeat(name, 'caller', checkEqual);
  expect((answers as { id: unknown }[]).filter(({ id }) => id !== 'new')).toHaveLength(answers.length / 2);
});

test('an update that returns to a post changes it again', () =>
  inHeat('update', 'caller', async ({ entrants: [entrant] }) => {
    const [first, again] = [0, SCRATCH.rows].map((n) => entrant!.request(n).input as any);
    expect(again.id).toBe(first.id);
    expect(again.data.title).not.toBe(first.data.title);
  }));

test('deletes outlast the seeded posts, even in a turn that would use up all of them', () =>
  inHeat('delete', 'caller', async (heat) => {
    const entrants = heat.entrants.filter(({ name }) => name === 'pg');
    await race('delete', { ...heat, entrants }, { rounds: 1, seconds: 60, warmUp: 0 });
    expect(await sql(heat.url, 'SELECT FROM posts')).toHaveLength(0);
  }));

test('the scoped router keeps a post from another tenant', () =>
  inHeat('scoped-get', 'caller', async ({ entrants }) => {
    const { transport, request } = entrants.find(({ name }) => name === 'ours')!;
    const call = transport.call({ ...request(0), tenant: request(0).tenant! + 1 });
    await expect(call).rejects.toMatchObject({ code: 'NOT_FOUND' });
  }));

test.each([
  ['pg-settings-get', /NOT_FOUND/],
  ['pg-settings-update', /NOT_FOUND/],
  ['pg-settings-create', /FORBIDDEN|violates row-level security/],
] as const)('the policy refuses %s for another tenant, whoever the contender is', (name, refusal) =>
  inHeat(name, 'caller', async ({ entrants, scratch }) => {
    await scratch?.reset();
    for (const { transport, request } of entrants) {
      const error: any = await transport
        .call({ ...request(0), tenant: request(0).tenant! + 1 })
        .catch((error) => error);
      expect(`${error.code} ${error.message}`).toMatch(refusal);
    }
  }),
);

test('only the databases of the pgSettings workloads have row security', async () => {
  const policies = (name: WorkloadName) => inHeat(name, 'caller', ({ url }) => sql(url, 'SELECT FROM pg_policies'));
  for (const name of ['get', 'update'] as const) {
    expect(await policies(name)).toHaveLength(0);
    expect(await policies(`pg-settings-${name}`)).toHaveLength(1);
  }
});

test('in a relay run, the contenders connect to the relay', async () => {
  const open = vi.spyOn(lineups.plain.routers, 'pg');
  await inHeat('get', 'relay', async ({ url, relayUrl }) => {
    expect(relayUrl).not.toBe(url);
    expect(open).toHaveBeenCalledExactlyOnceWith(relayUrl);
  });
  open.mockRestore();
});

test('a contender with other rows fails the check', () =>
  inHeat('get', 'caller', async (heat) => {
    const entrants = heat.entrants.map((entrant) =>
      entrant.name === 'drizzle' ? { ...entrant, request: (n: number) => entrant.request(n + 1) } : entrant,
    );
    await expect(checkEqual({ ...heat, entrants })).rejects.toThrow('drizzle and pg differ');
  }));
