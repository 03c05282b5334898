import { setTimeout as sleep } from 'node:timers/promises';
import { Random } from '../../support/random.js';
import { until } from '../../support/until.js';
import { outcomeOf, type Server } from './server.js';
import { ACCOUNTS, BASKETS } from './shop.js';

const WORKERS = 8;
const MOST_CALLS = 50_000;
const PATIENCE_MS = 60_000;
/** The guards keep the stock between none and this. */
export const MOST_STOCK = 2;

/** One call, and what came of it. */
export interface Entry {
  kind: string;
  token: string;
  /** How many rows it writes if it succeeds. */
  effects: number;
  /** For a transfer, the accounts that lose and gain 1. */
  ids?: number[];
  /** What it adds to the stock. */
  stock?: number;
  /** Whether its guard has turned it away, which is an answer like any other. */
  refused?: boolean;
  outcome: string;
}

type Planned = Pick<Entry, 'effects' | 'ids' | 'stock'> & { send(options: { signal?: AbortSignal }): Promise<unknown> };
type Plan = (client: Server['client'], token: string) => Planned;

const itemsOf = (token: string) => [1, 2].map(() => ({ token, pieces: { create: [{ token }] } }));

/** Reads and each kind of write, from several clients at once, spread over some servers. */
export class Load {
  readonly entries: Entry[] = [];
  /** Whether transfers lock their accounts in one order. */
  ordered = true;
  /** Whether clients hang up on half of their calls. */
  impatient = false;
  private readonly random = new Random(1);
  private readonly orderIds: number[] = [];
  private workers: Promise<void>[] = [];
  private running = false;
  private sent = 0;

  constructor(private readonly servers: Server[]) {}

  start(): void {
    this.running = true;
    this.workers = Array.from({ length: WORKERS }, async () => {
      while (this.running && this.sent < MOST_CALLS) {
        const { outcome } = await this.call(this.nextKind());
        // A client that backs off keeps an outage from using up the calls.
        if (outcome !== 'OK') await sleep(20);
      }
    });
  }

  async stop(): Promise<void> {
    this.running = false;
    await Promise.all(this.workers);
  }

  /** Waits for that many further calls to end with this outcome. */
  sees(count: number, outcome: string): Promise<void> {
    const from = this.entries.length;
    const seen = () => this.entries.slice(from).filter((entry) => entry.outcome === outcome).length >= count;
    return until(`${count} calls end with ${outcome}`, seen, PATIENCE_MS);
  }

  /** The outcomes of one call of each kind, in turn. */
  async oneOfEach(): Promise<string[]> {
    const outcomes: string[] = [];
    for (const kind of Object.entries(this.kinds)) outcomes.push((await this.call(kind)).outcome);
    return outcomes;
  }

  private nextKind(): [string, Plan] {
    // A deadlock takes two transfers at once, which an even mix would seldom give.
    const isTransfer = !this.ordered && this.random.chance(0.3);
    return this.random.pick(Object.entries(this.kinds).filter(([kind]) => !isTransfer || kind === 'transfer'));
  }

  private async call([kind, plan]: [string, Plan]): Promise<Entry> {
    const { random } = this;
    const token = `${kind} ${++this.sent}`;
    const { send, ...planned } = plan(random.pick(this.servers).client, token);
    const signal = this.impatient && random.chance(0.5) ? AbortSignal.timeout(random.below(40)) : undefined;
    const answer = await outcomeOf(send({ signal }));
    const refused = planned.stock !== undefined && answer === 'NOT_FOUND';
    const outcome = refused ? 'OK' : answer;
    const entry = {
      kind,
      token,
      ...planned,
      refused,
      outcome: outcome !== 'OK' && signal?.aborted ? 'HUNG_UP' : outcome,
    };
    this.entries.push(entry);
    return entry;
  }

  private readonly kinds: Record<string, Plan> = {
    oneStatement: (client, token) => ({
      effects: 1,
      send: (options) => client.notes.create.mutate({ data: { token } }, options),
    }),
    createMany: (client, token) => ({
      effects: 3,
      send: (options) => client.notes.createMany.mutate({ data: [{ token }, { token }, { token }] }, options),
    }),
    upsertMany: (client, token) => {
      const data = this.pair(10).map((slot) => ({ token, slot: String(slot) }));
      return { effects: 2, send: (options) => client.notes.upsertMany.mutate({ data }, options) };
    },
    // The order, the note that its hook writes, and two links.
    createWithLinks: (client, token) => ({
      effects: 4,
      send: async (options) => {
        const order = await client.orders.create.mutate({ data: { token, accountId: 1, tagIds: [1, 2] } }, options);
        this.orderIds.push(order.id);
      },
    }),
    updateWithLinks: (client, token) => {
      const id = this.orderIds.pop();
      if (id === undefined) return { effects: 0, send: (options) => client.orders.count.query({}, options) };
      const input = { id, version: 0, data: { token, tagIds: [2, 3, 4] } };
      return { effects: 3, send: (options) => client.orders.update.mutate(input, options) };
    },
    transfer: (client, token) => {
      const ids = this.pair(ACCOUNTS);
      return {
        effects: 1,
        ids,
        send: (options) => client.transfer.mutate({ token, ids, ordered: this.ordered }, options),
      };
    },
    // The basket, two items, and a piece of each.
    createNested: (client, token) => ({
      effects: 5,
      send: (options) => client.baskets.create.mutate({ data: { token, items: { create: itemsOf(token) } } }, options),
    }),
    // Few baskets, so that the calls meet.
    setNested: (client, token) => {
      const input = { id: 1 + this.random.below(BASKETS), data: { token, items: { set: itemsOf(token) } } };
      return { effects: 5, send: (options) => client.baskets.update.mutate(input, options) };
    },
    take: (client, token) => {
      const input = { id: 1, where: { stock: { gte: 1 } }, increment: { stock: -1 }, data: { token } };
      return { effects: 1, stock: -1, send: (options) => client.shelves.update.mutate(input, options) };
    },
    // With a merge, the row is locked and read first.
    restock: (client, token) => {
      const change = { increment: { stock: 1 }, merge: { seen: { [token]: true } }, data: { token } };
      const input = { where: { stock: { lt: MOST_STOCK } }, ...change };
      return { effects: 1, stock: 1, send: (options) => client.shelves.update.mutate(input, options) };
    },
    offsetPage: (client) => ({
      effects: 0,
      send: (options) =>
        client.orders.paginate.query({ itemsPerPage: 3, include: { tags: true }, facets: true }, options),
    }),
    cursorPage: (client) => ({
      effects: 0,
      send: (options) => client.notes.cursorPaginate.query({ itemsPerPage: 3 }, options),
    }),
  };

  /** Two different numbers from 1 to `most`. */
  private pair(most: number): number[] {
    const first = this.random.below(most);
    return [first + 1, ((first + 1 + this.random.below(most - 1)) % most) + 1];
  }
}
