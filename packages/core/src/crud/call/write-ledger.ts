import type { Tuple } from '../../query/tuples.js';
import type { Sql } from '../../sql/sql.js';
import type { PendingRow } from '../writes/rows/pending-row.js';
import type { Call } from './call.js';
/** Some rows of one table that a write is changing. */
export interface RowsInWrite {
  /** The call, or the nested call, that writes them. */
  call: Call;
  keys: Tuple[];
  /** Whether the write has inserted them, perhaps in a savepoint that is since undone. */
  areNew: boolean;
}

/** A table whose constraints the write has deferred. */
export interface DeferredTable {
  /** The call that has done so, in whose savepoint that holds. */
  call: Call;
  /** As a list in SQL. Absent if the table has none that must be deferred. */
  names?: Sql;
  /** The rows written since, one of which is to blame if a constraint fails in the end. */
  rows: PendingRow[];
}

/** What one write of several rows has done so far, with all its nested writes. It lasts for one attempt. */
export class WriteLedger {
  readonly rows: RowsInWrite[] = [];
  /** By the table's name in SQL. */
  readonly deferred = new Map<string, DeferredTable>();
  /** For each row's data, the identities of the rows whose related rows are written already. */
  readonly relatedWritten = new Map<object, Set<string>>();
  readonly #counts = new Map<string, number>();

  /** Adds to a count, and returns its total. */
  count(name: string, added: number): number {
    const total = (this.#counts.get(name) ?? 0) + added;
    this.#counts.set(name, total);
    return total;
  }
}

export function ledgerOf({ ledger }: Call): WriteLedger {
  if (!ledger) throw new Error('Related rows are written outside a write of several rows');
  return ledger;
}
