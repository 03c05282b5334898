import type { Random } from '../../support/random.js';
import { isOurs, type Tables } from './model.js';

type Mode = 'create' | 'update' | 'upsert';

/** Makes calls that suit the tables as they are, with now and then something wrong in them. */
export class Edits {
  constructor(
    private readonly random: Random,
    private readonly tables: Tables,
  ) {}

  call(): [procedure: string, input: object] {
    const { random, tables } = this;
    const orders = this.some(tables.orders.filter(isOurs), 3 / tables.orders.length);
    const [first = random.pick(tables.orders.filter(isOurs))] = orders;
    const created = (mode: Mode) => ({ code: this.fresh(), ...this.order(mode) });
    const change = (order: any) => ({ id: order.id, data: this.order('update', order), ...this.version(order) });
    const upserted = (order: any) =>
      random.chance(0.6) ? { code: order.code, ...this.order('upsert', order) } : created('upsert');
    const calls: [string, () => object][] = [
      ['create', () => ({ data: created('create') })],
      ['createMany', () => ({ data: random.list(2, 3, () => created('create')) })],
      ...Array(3).fill(['update', () => change(first)]),
      ...Array(2).fill(['updateMany', () => ({ rows: orders.map(change) })]),
      [
        'updateMany',
        () => ({ where: { id: { in: [first, ...orders].map(({ id }) => id) } }, data: this.order('update') }),
      ],
      ['upsert', () => ({ data: upserted(first) })],
      ['upsertMany', () => ({ data: orders.map(upserted) })],
    ];
    const [procedure, input] = random.pick(calls);
    return [procedure, input()];
  }

  private fresh = () => `n${this.random.below(1e9)}`;

  private rarely = <T>(wrong: T, right: T): T => (this.random.chance(0.015) ? wrong : right);

  /** Some of the items, in any order. */
  private some<T>(items: T[], share: number): T[] {
    const chosen = items.filter(() => this.random.chance(share));
    return this.random.chance(0.5) ? chosen : chosen.reverse();
  }

  private version = ({ version }: any) => this.random.maybe(0.3, { version: () => this.rarely(version + 1, version) });

  private order(mode: Mode, order?: any): object {
    const { random, tables } = this;
    const through = () => ({
      through: random.maybe(0.6, {
        role: () => this.rarely('x', random.pick(['main', 'side'])),
        rank: () => random.below(3),
      }),
    });
    const tag = (name: string) => ({ name, ...(random.chance(0.4) && through()) });
    const findOrCreate = () => this.some(['old', 'new', 'p', 'q', 'r'], 0.3).map(tag);
    const create = () => random.list(0, 1, () => tag(this.rarely('old', this.fresh())));
    const tagIds = () =>
      this.some(
        tables.tags.filter((row) => isOurs(row) || random.chance(0.1)),
        0.3,
      ).map(({ id }) => (random.chance(0.5) ? id : { id, ...through() }));
    return {
      ...random.maybe(0.8, { lines: () => this.lines(mode, order) }),
      ...random.maybe(0.3, {
        title: () => random.pick(['a', 'b', null]),
        tags: () => random.maybe(0.7, { findOrCreate, ...(mode !== 'upsert' && { create }) }),
        tagIds,
      }),
      ...(mode !== 'upsert' &&
        random.maybe(0.3, {
          customer: () => ({ create: { name: this.rarely(null, this.fresh()) } }),
          address: () => this.address(mode, order),
        })),
    };
  }

  private address(mode: Mode, order: any): object {
    const row = { city: this.fresh() };
    const exists = this.tables.addresses.some((own) => isOurs(own) && own.order_id === order?.id);
    if (mode === 'create' || exists === this.random.chance(0.1)) return { create: row };
    return this.random.pick([{ update: row }, { delete: true }, { delete: true, create: row }]);
  }

  private lines(mode: Mode, order: any): object {
    const { random } = this;
    // Few values, so that a new line often wants one that another holds, or has just given up.
    const sku = () => this.rarely(null, random.chance(0.3) ? random.pick([...'abc']) : this.fresh());
    const qty = () => this.rarely(0, random.pick([1, 2, 3, null]));
    const rest = (own: Mode, line?: any) =>
      random.maybe(0.5, { qty, notes: () => this.notes(mode === 'upsert' ? mode : own, line) });
    // Whether two rows may pass a unique value between them depends on the order in which PostgreSQL meets them.
    let renames = 1;
    const edited = (line: any) => ({
      ...rest('update', line),
      ...(random.chance(0.3) && renames-- > 0 && { sku: sku() }),
    });
    return this.children(mode, this.tables.lines, {
      belongs: ({ order_id }) => order_id === order?.id,
      created: () => ({ sku: sku(), ...rest('create') }),
      sentBack: (line) => ({
        ...(random.chance(0.5) && { sku: line.sku, qty: line.qty }),
        ...edited(line),
        ...this.version(line),
      }),
      change: (line) => ({
        ...(random.chance(0.3) ? { increment: { qty: random.pick([-1, 0, 1, 2, 3]) } } : { data: edited(line) }),
        ...this.version(line),
      }),
    });
  }

  private notes(mode: Mode, line: any): object {
    const note = () => ({ text: this.rarely<unknown>(5, this.fresh()) });
    return this.children(mode, this.tables.notes, {
      belongs: ({ line_id }) => line_id === line?.id,
      created: note,
      sentBack: note,
      change: () => ({ data: note() }),
    });
  }

  private children(
    mode: Mode,
    table: any[],
    make: Record<'belongs' | 'created' | 'sentBack' | 'change', (row?: any) => any>,
  ) {
    const { random } = this;
    // A stray is another parent's, another tenant's, or deleted.
    const isOwn = (row: any) => isOurs(row) && make.belongs(row);
    const isStray = (row: any) => !isOwn(row) && random.chance(make.belongs(row) ? 0.1 : 0.05 / table.length);
    const rows = table.filter((row) => isOwn(row) || (mode !== 'create' && isStray(row)));
    const create = () => random.list(0, 3, make.created);
    if (mode === 'upsert' || random.chance(0.35))
      return { set: this.some([...rows.map((row) => ({ id: row.id, ...make.sentBack(row) })), ...create()], 0.8) };
    if (mode === 'create') return { create: create() };
    const deleted = this.some(rows, 0.3);
    const kept = rows.filter((row) => this.rarely(true, !deleted.includes(row)));
    return random.maybe(0.7, {
      create,
      update: () => this.some(kept, 0.7).map((row) => ({ id: row.id, ...make.change(row) })),
      delete: () => deleted.map(({ id }) => id),
    });
  }
}
