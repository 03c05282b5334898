import { expect } from 'vitest';
import { query } from '../../support/cluster.js';
import { until } from '../../support/until.js';
import { type Entry, type Load, MOST_STOCK } from './load.js';
import type { Server } from './server.js';

export interface Allowed {
  /** The failures after which nothing may have been written, */
  undone?: string[];
  /** and those after which the write may have been kept, but then whole and once. */
  unknown?: string[];
}

interface Found {
  effects: Record<string, number>;
  balances: number[];
  blended: string[];
  shelf: { stock: number; seen: object };
  /** Each that the stock has had. */
  levels: number[];
}

/** Ends a load, and holds the database to what the clients were told. */
export async function audit(url: string, load: Load, { undone = [], unknown = [] }: Allowed): Promise<void> {
  await load.stop();
  load.impatient = false;
  expect(new Set(await load.oneOfEach()), 'every kind of call works again').toEqual(new Set(['OK']));
  const outcomes = new Set(load.entries.map(({ outcome }) => outcome));
  expect([...outcomes].filter((outcome) => !['OK', ...undone, ...unknown].includes(outcome))).toEqual([]);

  // One statement, so that all comes from one snapshot.
  const [found] = await query<Found>(
    url,
    `SELECT (SELECT json_object_agg(token, count) FROM (SELECT token, count(*) FROM effects GROUP BY 1) AS counts) AS effects,
       (SELECT json_agg(balance ORDER BY id) FROM accounts) AS balances,
       (SELECT to_json(shelves) FROM shelves) AS shelf,
       (SELECT json_agg(DISTINCT stock) FROM stock_levels) AS levels,
       ARRAY(SELECT baskets.token FROM baskets
         LEFT JOIN items ON "basketId" = baskets.id LEFT JOIN pieces ON "itemId" = items.id
         WHERE baskets.token IS NOT NULL GROUP BY baskets.id
         HAVING count(*) <> 2 OR count(*) FILTER (WHERE items.token = baskets.token AND pieces.token = baskets.token) <> 2
       ) AS blended`,
  );
  const { effects, balances, blended, ...stock } = found as Found;
  const wrong = load.entries.flatMap((entry) => {
    const possible =
      entry.outcome === 'OK' && !entry.refused
        ? [entry.effects]
        : [0, ...(unknown.includes(entry.outcome) ? [entry.effects] : [])];
    const written = effects[entry.token] ?? 0;
    return possible.includes(written) ? [] : [{ ...entry, written }];
  });
  expect(wrong, 'writes that are lost, partial, doubled, or kept after a failure').toEqual([]);

  const kept = load.entries.filter(({ token }) => effects[token]);
  const times = (side: number, id: number) => kept.filter(({ ids }) => ids?.[side] === id).length;
  expect(balances).toEqual(balances.map((_, index) => times(1, index + 1) - times(0, index + 1)));
  expect(blended, 'baskets that hold anything but what their last write sent').toEqual([]);
  auditStock(stock, kept);
}

function auditStock({ shelf, levels }: Pick<Found, 'shelf' | 'levels'>, kept: Entry[]): void {
  expect(shelf.stock).toBe(kept.reduce((sum, { stock = 0 }) => sum + stock, 0));
  expect(
    levels.filter((level) => level < 0 || level > MOST_STOCK),
    'levels that a guard forbids',
  ).toEqual([]);
  const merged = kept.filter(({ stock }) => stock === 1).map(({ token }) => [token, true]);
  expect(shelf.seen).toEqual(Object.fromEntries(merged));
}

/** Checks that the process has lived through it all, and holds no connection or transaction that it should not. */
export async function expectNoLeak(url: string, server: Server): Promise<void> {
  expect(server.process.exitCode ?? server.process.signalCode, server.errors()).toBeNull();
  let seen: object = {};
  const isAtRest = async () => {
    const { size, using, waiting } = await server.state();
    const sessions = await query<{ state: string }>(
      url,
      "SELECT state FROM pg_stat_activity WHERE datname = current_database() AND backend_type = 'client backend' AND pid <> pg_backend_pid()",
    );
    seen = { size, using, waiting, sessions };
    return using === 0 && waiting === 0 && sessions.length === size && sessions.every(({ state }) => state === 'idle');
  };
  await until('the pool is at rest', isAtRest, 30_000).catch(() =>
    expect.fail(`A connection has leaked: ${JSON.stringify(seen)}`),
  );
}
