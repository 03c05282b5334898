// Our subclass of `dialect.Query`. The app may have one of its own, below ours or above it.
import { AsyncLocalStorage } from 'node:async_hooks';
import type { Sequelize } from 'sequelize';
import { processWide } from '../../util/process-state.js';
import { AROUND, type AroundQuery, insideSequelize } from '../internals.js';

const STEERS = Symbol.for('trpc-sequelize.steers');

/** A query that has its turn on a connection. */
interface Turn {
  connection: unknown;
  around: AroundQuery;
  isOver: boolean;
}

const currentTurn = processWide('queryTurn', () => new AsyncLocalStorage<Turn>());

/** Makes the instance's queries obey their `AROUND` option, unless its class of queries does so already. */
export function steerQueries(sequelize: Sequelize): void {
  const { dialect } = insideSequelize(sequelize);
  if (STEERS in dialect.Query) return;
  const Base: typeof dialect.Query = dialect.Query;
  dialect.Query = class SteeredQuery extends Base {
    static readonly [STEERS] = true;

    override run(text: string, values?: unknown[]) {
      const run = (boundValues = values) => super.run(text, boundValues);
      const around = this.options[AROUND];
      if (!around) return run();
      const turn: Turn = { connection: this.connection, around, isOver: false };
      // A query that the app's `run` makes is part of the one at hand, and would wait for it for ever.
      if (isPartOf(currentTurn.getStore(), turn)) return run();
      const runInTurn = (boundValues?: unknown[]) =>
        currentTurn.run(turn, run, boundValues).finally(() => {
          turn.isOver = true;
        });
      return around(this, runInTurn, { text, values });
    }
  };
}

const isPartOf = (outer: Turn | undefined, { connection, around }: Turn): boolean =>
  outer !== undefined && !outer.isOver && (outer.connection === connection || outer.around === around);
