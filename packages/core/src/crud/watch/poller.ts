import { setTimeout as sleep } from 'node:timers/promises';
import { mayFilterBySession } from '../../catalog/catalog.js';
import { preparesConnections } from '../../connection/wire/observers.js';
import { sqlState } from '../../errors/translate.js';
import { lookupSql } from '../../query/lookup.js';
import { listSql } from '../../query/result-columns.js';
import type { DbRow } from '../../query/selection.js';
import { identityOf, POSITION, type Tuple } from '../../query/tuples.js';
import { entitiesOf } from '../../resource/entity.js';
import { fingerprint } from '../../sql/sql.js';
import { isCopyable } from '../../util/objects.js';
import type { Call } from '../call/call.js';
import type { Executor } from '../call/executor.js';
import { queryOptions } from '../call/executor.js';
import type { ResultShape } from '../results/shape.js';
import { unshared } from '../results/values.js';

/** How long a poll waits for others to join it, since scopes resolve at different moments. */
const GATHER_MS = 15;

interface Batch {
  keys: Map<string, Tuple>;
  rows: Promise<Map<string, DbRow[]>>;
}

/**
 * Lets the watchers of one resource share their queries. Two share only what is the same statement for both, and only
 * if nothing of either's can reach the connection that it runs on. They share no value: each gets a copy.
 */
export class Poller {
  private readonly gathering = new Map<string, Batch>();
  private readonly running = new Map<string, Promise<DbRow[]>>();

  /** The rows with this key that are within the call's bounds. The call to go on with may share its further queries too. */
  async read(call: Call, shape: ResultShape, key: Tuple): Promise<{ rows: DbRow[]; call: Call }> {
    const { resource } = call;
    const { table } = resource;
    const [condition, list] = await call.build(
      (rowConditions) => [rowConditions.rows(resource), listSql(shape, rowConditions)] as const,
    );
    const find = (tuples: Tuple[]) => call.select(lookupSql(table, { columns: table.key, tuples, list, condition }));
    if (mayDependOnWatcher(call)) return { rows: await find([key]), call };

    const { searchPath, useMaster } = queryOptions(call, null);
    const route = JSON.stringify([searchPath, useMaster]);
    const id = route + fingerprint(list) + fingerprint(condition);
    let batch = this.gathering.get(id);
    if (!batch) {
      const keys = new Map<string, Tuple>();
      const rows = sleep(GATHER_MS).then(async () => {
        this.gathering.delete(id);
        const groups = [...keys.keys()].map((name): [string, DbRow[]] => [name, []]);
        for (const row of await find([...keys.values()])) groups[Number(row[POSITION])]?.[1].push(row);
        return new Map(groups);
      });
      batch = { keys, rows };
      this.gathering.set(id, batch);
    }
    batch.keys.set(identityOf(key), key);
    const rows = await rowsOf(batch, key, () => find([key]));
    return { rows, call: call.with({ executor: this.sharing(call.executor, route) }) };
  }

  /** An executor whose SELECT is answered by the same one if another watcher is running it. */
  private sharing(executor: Executor, route: string): Executor {
    const select: Executor['select'] = async (call, statement, options) => {
      const send = () => executor.select(call, statement, options);
      const id = route + fingerprint(statement);
      const rows = this.running.get(id) ?? send().finally(() => this.running.delete(id));
      this.running.set(id, rows);
      return copiesOf(await rows, send);
    };
    return { ...executor, select };
  }
}

/** The SQLSTATE classes of what one key or one row can cause: a value out of range, a domain's check, a raised error. */
const FAULT_OF_ONE_ROW = /^(21|22|23|54|P0|XX)/;

/** One watcher's rows of a batch. If another's key may have failed the batch, it asks again by itself. */
async function rowsOf(batch: Batch, key: Tuple, readAlone: () => Promise<DbRow[]>): Promise<DbRow[]> {
  let groups: Map<string, DbRow[]>;
  try {
    groups = await batch.rows;
  } catch (error) {
    if (batch.keys.size > 1 && FAULT_OF_ONE_ROW.test(sqlState(error))) return readAlone();
    throw error;
  }
  return copiesOf(groups.get(identityOf(key)) ?? [], readAlone);
}

/** Whether one statement could give two watchers different rows. */
function mayDependOnWatcher({ settings, resource }: Call): boolean {
  if (settings || preparesConnections(resource.table.sequelize)) return true;
  // An app can also set a tenant where no one can see it, as in a wrapper of `pg`'s own `query`.
  return entitiesOf(resource).some(({ table }) => mayFilterBySession(table.catalog));
}

/** One watcher's copies of shared rows. What cannot be copied, it reads again for itself. */
function copiesOf(shared: DbRow[], readAlone: () => Promise<DbRow[]>): DbRow[] | Promise<DbRow[]> {
  return isCopyable(shared) ? shared.map(unshared) : readAlone();
}
