// The rows that a configuration's calls start from.
import { Random } from '../../support/random.js';
import type { Configuration } from './configuration.js';
import {
  type AnyTableName,
  CALLER,
  FOREIGN_KEYS,
  HAS_ONE_KEYS,
  JOIN_TABLES,
  OTHER_ORG,
  TABLES,
  type TableName,
} from './models.js';

export type Row = Record<string, any>;
export type Rows = Record<AnyTableName, Row[]>;

export const CALLER_IDS = [1, 2, 3, 4];
export const FOREIGN_IDS = [11, 12, 13, 14];
/** New rows get ids from here on. */
export const FIRST_NEW_ID = 100_000;
/** Ahead of the clock, so that only `optimisticLock` moves it forward. */
export const FIRST_UPDATED_AT = '2999-01-01T00:00:00.000Z';
export const TITLES = ['ant', 'bee', 'cat'];

/** A unique index tells that a value is taken, by design, so the foreign rows whose codes are sent always exist. */
const ALWAYS_THERE = [11, 12];
const codeOf = (id: number) => (ALWAYS_THERE.includes(id) ? `c${id - 10}` : `c${id}`);

/**
 * `visibleSeed` decides all that the caller may know, and `unseenSeed` the rest: the other tenant's rows, the links to
 * them, and withheld fields. Rows of either tenant point at rows of both.
 */
export function randomRows({ rules }: Configuration, visibleSeed: number, unseenSeed: number): Rows {
  const visible = new Random(visibleSeed);
  const unseen = new Random(unseenSeed);
  const rows = {} as Rows;
  for (const table of TABLES) {
    const secrets = rules[table].secrets === 'open' ? visible : unseen;
    const foreignIds = FOREIGN_IDS.filter((id) => ALWAYS_THERE.includes(id) || unseen.chance(0.5));
    rows[table] = [
      ...CALLER_IDS.map((id) => ({ ...randomRow(visible, table, id), ...randomSecrets(secrets), orgId: CALLER.orgId })),
      ...foreignIds.map((id) => ({ ...randomRow(unseen, table, id), ...randomSecrets(unseen), orgId: OTHER_ORG })),
    ];
  }
  // A comment is also a link, and a link between two of the caller's rows is the caller's to see.
  for (const comment of rows.Comment)
    if (comment.orgId === OTHER_ORG && CALLER_IDS.includes(comment.postId)) comment.tagId = unseen.pick(FOREIGN_IDS);
  for (const table of JOIN_TABLES) {
    const [fromKey, toKey] = Object.keys(FOREIGN_KEYS[table]) as [string, string];
    const ids = [...CALLER_IDS, ...FOREIGN_IDS];
    rows[table] = ids.flatMap((from) =>
      ids.flatMap((to) => {
        const random = CALLER_IDS.includes(from) && CALLER_IDS.includes(to) ? visible : unseen;
        return random.chance(0.3) ? [{ [fromKey]: from, [toKey]: to, title: random.pick(TITLES) }] : [];
      }),
    );
  }
  return rows;
}

const randomSecrets = (random: Random) => ({ secret: 1 + random.below(3), meta: { size: random.below(4) } });

function randomRow(random: Random, table: TableName, id: number): Row {
  const keys = Object.keys(FOREIGN_KEYS[table]).map((key) => {
    if (HAS_ONE_KEYS.includes(key)) return [key, random.chance(0.6) ? 1 + (id % CALLER_IDS.length) : null];
    return [key, random.pick([1, 1, 2, 2, 3, 4, null, random.pick(FOREIGN_IDS)])];
  });
  return {
    id,
    code: codeOf(id),
    title: random.pick(TITLES),
    score: random.pick([0, 1, 2, 3, null]),
    locked: random.chance(0.25),
    status: random.pick(['live', 'closed']),
    version: 0,
    updatedAt: FIRST_UPDATED_AT,
    deletedAt: table === 'Post' && random.chance(0.1) ? '2020-01-01T00:00:00Z' : null,
    ...Object.fromEntries(keys),
  };
}
