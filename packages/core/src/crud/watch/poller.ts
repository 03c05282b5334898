import { setTimeout as sleep } from 'node:timers/promises';
import type { Resource } from '../../model/resource.js';
import type { Stored } from '../../query/selection.js';
import type { Tuple } from '../../query/tuples.js';
import { Call } from '../call.js';
import type { Shape } from '../results/shape.js';
import { lookUp } from '../store/lookup.js';

/** How long a poll waits for others to join it, since scopes resolve at different moments. */
const GATHER_MS = 15;

interface Batch {
  keys: Map<string, Tuple>;
  rows: Promise<Map<string, Stored | undefined>>;
}

/** Lets the watchers of one resource share their queries. Two share only what is the same SQL for both. */
export class Poller {
  private readonly gathering = new Map<string, Batch>();
  private readonly running = new Map<string, Promise<Stored[]>>();

  constructor(private readonly resource: Resource) {}

  /** A call for one poll. It joins no transaction, and an identical query that is under way answers for it. */
  newCall(ctx: unknown): Call {
    const call = new Call(this.resource, 'watch', { ctx, transaction: null });
    call.share = (sql, run) => {
      const id = `${searchPathOf(call)} ${sql}`;
      const rows = this.running.get(id) ?? run().finally(() => this.running.delete(id));
      this.running.set(id, rows);
      return rows;
    };
    return call;
  }

  /** The row with this key, if it is within the call's bounds. */
  async read(call: Call, shape: Shape, key: Tuple): Promise<Stored | undefined> {
    const { table } = this.resource;
    const condition = await call.gate.plan((bounds) => bounds(this.resource));
    const list = shape.list;
    const id = `${searchPathOf(call)} ${list} ${condition}`;

    let batch = this.gathering.get(id);
    if (!batch) {
      const keys = new Map<string, Tuple>();
      const rows = sleep(GATHER_MS).then(async () => {
        this.gathering.delete(id);
        const found = await lookUp(call, table, { columns: table.key, tuples: [...keys.values()], list, condition });
        return new Map([...keys.keys()].map((name, index) => [name, found[index]]));
      });
      batch = { keys, rows };
      this.gathering.set(id, batch);
    }
    batch.keys.set(key.join(), key);
    return (await batch.rows).get(key.join());
  }
}

const searchPathOf = (call: Call) => call.queryOptions(null).searchPath;
