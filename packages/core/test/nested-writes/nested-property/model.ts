// The shop of `app.ts` in memory, and what the manual says that each write of tenant 1's does to it.

export type Tables = Record<'orders' | 'lines' | 'notes' | 'addresses' | 'customers' | 'tags' | 'order_tags', any[]>;

export const isOurs = (row: any): boolean => row.org_id === 1 && !row.deleted;

/** Whether there is anything to do: an empty `set` deletes, and any other empty list says nothing. */
const writes = (nested: any = {}) =>
  Object.entries<any>(nested).some(([operation, value]) => operation === 'set' || value.length !== 0);

interface Children {
  table: 'lines' | 'notes';
  belongs(row: any): boolean;
  create(data: any): void;
  update(row: any, change: any): void;
  remove(row: any): void;
}

export class Model {
  /** It goes on after a fault, since a call that has several may report any of them. */
  readonly faults = new Set<string>();
  readonly tables: Tables;
  private made = 0;

  constructor(
    before: Tables,
    private readonly hasHooks: boolean,
  ) {
    this.tables = structuredClone(before);
  }

  apply(procedure: string, input: any): void {
    const ours = this.tables.orders.filter(isOurs);
    if (procedure.startsWith('create')) for (const data of [input.data].flat()) this.createOrder(data);
    else if (procedure.startsWith('upsert')) {
      for (const data of [input.data].flat()) {
        const order = ours.find(({ code }) => code === data.code);
        // With no hooks it is as ON CONFLICT, which uses up the version even if no value differs.
        if (order) this.updateOrder(order, { data, version: this.hasHooks ? undefined : order.version });
        else this.createOrder(data);
      }
    } else if (input.where) {
      // All the rows get the same data, and so the same new customer.
      const customer = this.customerOf(input.data);
      for (const order of ours.filter(({ id }) => input.where.id.in.includes(id)))
        this.updateOrder(order, input, customer);
    } else
      for (const change of input.rows ?? [input]) this.named(ours, change.id, (row) => this.updateOrder(row, change));
  }

  private insert(table: keyof Tables, values: object) {
    const row: any = { id: -++this.made, org_id: 1, ...values };
    this.tables[table].push(row);
    return row;
  }

  private remove(table: keyof Tables, isGone: (row: any) => boolean) {
    this.tables[table] = this.tables[table].filter((row) => !isGone(row));
  }

  private named(rows: any[], id: number | undefined, work: (row: any) => void) {
    const row = rows.find((own) => own.id === id);
    if (row) work(row);
    else this.faults.add('NOT_FOUND');
  }

  private change(row: any, values: object, { version, related }: { version?: number; related: boolean }) {
    if (version !== undefined && version !== row.version) this.faults.add('STALE_VERSION');
    const differing = Object.entries(values).filter(([name, value]) => value !== undefined && value !== row[name]);
    Object.assign(row, Object.fromEntries(differing));
    if (differing.length > 0 || related || version !== undefined) row.version++;
  }

  private customerOf({ customer }: any): number | undefined {
    if (customer && !customer.create.name) this.faults.add('VALIDATION');
    return customer && this.insert('customers', customer.create).id;
  }

  private createOrder(data: any) {
    const values = { code: data.code, title: data.title ?? null, customer_id: this.customerOf(data) ?? null };
    this.writeRelated(this.insert('orders', { ...values, version: 0 }), data);
  }

  private updateOrder(order: any, { data, version }: any, customer_id = this.customerOf(data)) {
    const related = Boolean(data.tagIds) || [data.lines, data.address, data.tags].some(writes);
    this.change(order, { title: data.title, customer_id }, { version, related });
    this.writeRelated(order, data);
  }

  private writeRelated(order: any, { lines, address, tags, tagIds }: any) {
    if (tagIds) this.setTags(order, tagIds);
    if (tags) this.addTags(order, tags);
    if (address) this.writeAddress(order, address);
    this.writeLines(order, lines);
  }

  private link(order: any, tag: any, through = {}) {
    const pair = { order_id: order.id, tag_id: tag.id };
    const link = this.tables.order_tags.find((own) => own.order_id === order.id && own.tag_id === tag.id);
    if ((through as any).role === 'x') this.faults.add('VALIDATION');
    if (link) Object.assign(link, through);
    else this.tables.order_tags.push({ ...pair, role: 'plain', rank: null, ...through });
  }

  private setTags(order: any, items: any[]) {
    const ours = this.tables.tags.filter(isOurs);
    const dropped = ours.filter(({ id }) => !items.some((item) => (item.id ?? item) === id));
    this.remove('order_tags', (link) => link.order_id === order.id && dropped.some(({ id }) => id === link.tag_id));
    for (const item of items) this.named(ours, item.id ?? item, (tag) => this.link(order, tag, item.through));
  }

  private addTags(order: any, { create = [], findOrCreate = [] }: any) {
    const find = (name: string) => this.tables.tags.find((tag) => isOurs(tag) && tag.name === name);
    for (const { name, through } of create) {
      if (find(name)) this.faults.add('UNIQUE_VIOLATION');
      this.link(order, this.insert('tags', { name }), through);
    }
    for (const { name, through } of findOrCreate)
      this.link(order, find(name) ?? this.insert('tags', { name }), through);
  }

  private writeAddress(order: any, nested: any) {
    const address = this.tables.addresses.find((row) => isOurs(row) && row.order_id === order.id);
    if (!address && (nested.update || nested.delete)) this.faults.add('NOT_FOUND');
    if (address && nested.create && !nested.delete) this.faults.add('UNIQUE_VIOLATION');
    if (nested.delete) this.remove('addresses', (row) => row === address);
    if (nested.update) Object.assign(address ?? {}, nested.update);
    if (nested.create) this.insert('addresses', { order_id: order.id, ...nested.create });
  }

  private writeLines(order: any, nested: any) {
    const written = (line: any, { notes }: any) => {
      if (!line.sku || (line.qty ?? 1) < 1) this.faults.add('VALIDATION');
      // The index knows nothing of tenants.
      const twins = this.tables.lines.filter(({ order_id, sku }) => order_id === order.id && sku === line.sku);
      if (twins.length > 1) this.faults.add('UNIQUE_VIOLATION');
      this.writeNotes(line, notes);
    };
    this.writeMany(nested, {
      table: 'lines',
      belongs: (line) => line.order_id === order.id,
      create: (data) =>
        written(this.insert('lines', { order_id: order.id, sku: data.sku, qty: data.qty ?? null, version: 0 }), data),
      update: (line, { data = {}, increment, version = data.version }) => {
        const qty = increment ? (line.qty ?? 0) + increment.qty : data.qty;
        this.change(line, { sku: data.sku, qty }, { version, related: writes(data.notes) });
        written(line, data);
      },
      remove: (line) => {
        this.remove('lines', (row) => row === line);
        for (const note of this.tables.notes) if (note.line_id === line.id) note.line_id = null;
      },
    });
  }

  private writeNotes(line: any, nested: any) {
    const checked = ({ text }: any) => {
      if (typeof text !== 'string') this.faults.add('VALIDATION');
      return { text };
    };
    this.writeMany(nested, {
      table: 'notes',
      belongs: (note) => note.line_id === line.id,
      create: (data) => this.insert('notes', { line_id: line.id, deleted: false, ...checked(data) }),
      update: (note, { data }) => Object.assign(note, checked(data)),
      remove: (note) => Object.assign(note, { deleted: true }),
    });
  }

  private writeMany(nested: any = {}, { table, belongs, create, update, remove }: Children) {
    const rows = () => this.tables[table].filter((row) => isOurs(row) && belongs(row));
    const { set } = nested;
    const steps = set
      ? {
          delete: rows().flatMap(({ id }) => (set.some((data) => data.id === id) ? [] : id)),
          update: set.filter(({ id }) => id).map((data) => ({ id: data.id, data })),
          create: set.filter(({ id }) => !id),
        }
      : nested;
    for (const id of steps.delete ?? []) this.named(rows(), id, remove);
    for (const change of steps.update ?? []) this.named(rows(), change.id, (row) => update(row, change));
    for (const data of steps.create ?? []) create(data);
  }
}
