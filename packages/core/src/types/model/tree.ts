import type { Flat, Given, Or } from '../utils.js';

// The options of a level below the top of a tree are those of the top, with three marks: `~last`, the `'self'` relation
// that leads there; `~steps`, one item for each time that it has been followed; and `~spent`, the relations that the
// level lacks. `resource/tree.ts` has the same rule.

type Mark = '~last' | '~steps' | '~spent';

type SelfAlias<TEntries, K = keyof TEntries> = K extends keyof TEntries
  ? TEntries[K] extends { crud: 'self' }
    ? K
    : never
  : never;

type Level<C, TAlias, TEntry, TSteps extends unknown[], TSpent> = Flat<
  Omit<C, Mark> & {
    '~last': TAlias;
    '~steps': TSteps;
    '~spent': TSpent | (TSteps['length'] extends Or<Given<TEntry, 'depth'>, 1> ? TAlias : never);
  }
>;

/** The options of the top of the tree, which has every relation that a computed field may name. */
export type TopLevel<C> = C extends { '~spent': unknown } ? Omit<C, Mark> : C;

/** The options that the `'self'` relation `TAlias` has, under a level whose options are `C`. */
export type LevelBelow<C, TAlias, TEntry> = C extends { '~last': infer TLast; '~steps': infer TSteps extends unknown[] }
  ? TAlias extends TLast
    ? Level<C, TAlias, TEntry, [...TSteps, 0], Given<C, '~spent'>>
    : Level<C, TAlias, TEntry, [0], Exclude<SelfAlias<Given<C, 'relations'>>, TAlias>>
  : Level<C, TAlias, TEntry, [0], never>;
