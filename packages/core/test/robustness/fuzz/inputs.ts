import type { ProcedureName } from '../../../src/resource/procedures.js';
import type { Random } from '../../support/random.js';
import { type Entity, PARENTS, type Relation, type Target } from './app.js';
import { isScalar, type Kind, kinds, texts, zones } from './columns.js';

type Mode = 'create' | 'update' | 'upsert';

const typed =
  (...names: (keyof typeof kinds)[]) =>
  ({ type }: Kind) =>
    names.some((name) => kinds[name].type === type);
export const isNumber = typed('small', 'integer', 'bigint', 'decimal', 'numeric', 'real', 'double');
export const isJson = typed('json', 'jsonb');
const [isMoment, isDated] = [typed('moment'), typed('moment', 'day')];

const OPERATIONS: Record<Mode, RegExp> = { create: /create|set/i, update: /./, upsert: /set|findOrCreate/ };
const days = ['0001-01-01', '1970-01-01', '2011-12-30', '2018-11-04', '2030-01-31', '9999-12-31'];
const searchSyntax = ['-', '--', 'or', '"a b"', '-"', 'c1', 'the', '<->', ':*', '!(', '&|'];

/** Makes inputs that are valid for a target, or nearly always so. */
export class Inputs {
  /** The row whose children a nested write names. */
  private parent = 1;

  constructor(
    private readonly random: Random,
    private readonly target: Target,
  ) {}

  of(procedure: ProcedureName): unknown {
    const { random, target } = this;
    const id = () => random.pick(target.ids);
    const where = () => this.filter(target, 2);
    const include = () => this.include(target);
    const version = () => (target.full ? random.maybe(0.3, { version: () => random.below(2) }) : {});
    const change = () => {
      this.parent = 1 + random.below(PARENTS);
      return { id: target.formsOf && random.chance(0.7) ? this.parent : id(), ...this.change(target), ...version() };
    };
    const guarded = (named: object) =>
      random.chance(0.75) ? named : { ...named, where: where(), ...random.maybe(0.5, { id: () => undefined }) };
    const related = () => ({ id: id(), relation: 'tags', ids: this.tagIds() });
    const rows = (mode: Mode) => random.list(0, 3, () => this.row(mode));
    const conflict = () =>
      random.maybe(0.3, {
        conflictFields: () => random.pick(target.uniques),
        updateFields: () => this.names(target.writable),
      });
    const shape = () => random.maybe(0.3, { include, select: () => this.names(target.fields) });
    const read = () => ({
      ...this.match(),
      ...shape(),
      ...random.maybe(0.6, { orderBy: () => this.order() }),
      ...(target.formsOf && random.chance(0.15) && this.ranked()),
    });
    const paged = () => ({
      ...read(),
      ...random.maybe(0.7, { itemsPerPage: () => 1 + random.below(4) }),
      ...random.maybe(0.2, { facets: () => target.facets.filter(() => random.chance(0.2)) }),
    });
    const offset = () => ({
      ...paged(),
      ...random.maybe(0.5, { page: () => 1 + random.below(3), includeTotal: () => false }),
    });
    const cursor = () => ({
      ...paged(),
      ...random.maybe(0.3, { cursor: () => null, direction: () => 'backward', includeTotal: () => true }),
    });

    const makers: Record<ProcedureName, () => unknown> = {
      get: () => ({ ...(random.chance(0.6) ? { id: id() } : { where: where() }), ...shape() }),
      first: read,
      list: () => ({
        ...read(),
        ...random.maybe(0.6, { limit: () => random.below(5), offset: () => random.below(3) }),
      }),
      count: () => this.match(),
      exists: () => this.match(),
      paginate: () => (random.chance(0.5) ? offset() : { ...cursor(), paginationType: 'cursor' }),
      offsetPaginate: offset,
      cursorPaginate: cursor,
      describe: () => ({}),
      aggregate: () => ({ ...this.match(), ...this.figures() }),
      watch: () => ({ id: id(), ...random.maybe(0.5, { fields: () => this.names(target.fields) }) }),
      create: () => ({ data: this.row('create'), ...random.maybe(0.2, { include }) }),
      createMany: () => ({ data: rows('create') }),
      update: () => ({ ...guarded(change()), ...random.maybe(0.2, { include }) }),
      updateMany: () =>
        random.chance(0.5) ? { rows: random.list(0, 3, change) } : { where: where(), ...this.change(target) },
      upsert: () => ({ data: this.row('upsert'), ...conflict(), ...random.maybe(0.2, { include }) }),
      upsertMany: () => ({ data: rows('upsert'), ...conflict() }),
      delete: () => guarded({ id: id(), ...version() }),
      deleteMany: () => ({ where: { AND: [where(), this.filter(target, 0)] } }),
      restore: () => ({ id: id() }),
      addRelated: () => ({ ...related(), ...random.maybe(0.5, { ignoreConflicts: () => true }) }),
      removeRelated: () => ({ ...related(), ids: random.list(0, 3, () => this.relatedId()) }),
      setRelated: related,
    };
    return makers[procedure]();
  }

  order({ fields, relations }: Entity = this.target) {
    const { random } = this;
    const own = Object.entries(fields).flatMap(([name, kind]) => (isScalar(kind) ? [name] : []));
    return random.list(1, 3, () => {
      const field = relations.owner && random.chance(0.1) ? 'owner.name' : random.pick(own);
      const isText = (fields[field] ?? kinds.text).filter === 'text';
      return { field, ...this.direction(), ...(isText && random.maybe(0.4, { caseInsensitive: () => true })) };
    });
  }

  /** A full-text search, in the order of its relevance. */
  ranked(query = this.random.list(0, 5, () => this.random.pick([...texts, ...searchSyntax])).join(' ')) {
    const more = this.random.maybe(0.3, { ignoreAccents: () => true, fields: () => ['text', 'code'] });
    const orderBy = [{ field: '_relevance', ...this.direction() }, ...this.order().slice(1)];
    return { search: { query, matchMode: 'fullText' as const, ...more }, orderBy };
  }

  private direction() {
    const { random } = this;
    return random.maybe(0.5, {
      direction: () => random.pick(['asc', 'desc']),
      nulls: () => random.pick(['first', 'last']),
    });
  }

  private figures(): object {
    const { random, target } = this;
    const { fields } = target;
    const numbers = () => this.names(fields, isNumber);
    const ordered = () =>
      this.names(
        fields,
        (kind) => isScalar(kind) && !typed('uuid', 'boolean', 'blob', 'binary', 'inet', 'cidr', 'mac')(kind),
      );
    const scalars = () => this.names(fields, isScalar);
    const measures = random.maybe(0.4, {
      sum: numbers,
      avg: numbers,
      min: ordered,
      max: ordered,
      countDistinct: scalars,
    });
    const period = (field: string) => ({
      field,
      by: random.pick(['day', 'week', 'month', 'year']),
      ...(isMoment(fields[field] as Kind) && random.maybe(0.5, { timeZone: () => random.pick(zones) })),
      ...(isMoment(fields[field] as Kind) && random.maybe(0.2, { by: () => 'hour' })),
    });
    const groupBy = random.pick<() => (string | { field: string })[]>([
      () => [],
      scalars,
      () => [...new Set(this.names(fields, isDated))].map(period),
      () => (target.full ? ['owner.name'] : []),
    ])();
    const names = [
      'count',
      ...groupBy.map((group) => (typeof group === 'string' ? group : group.field)),
      ...Object.entries(measures).flatMap(([part, own]) => (own as string[]).map((name) => `${part}.${name}`)),
    ];
    const orderBy = () => random.list(1, 2, () => ({ field: random.pick(names), ...this.direction() }));
    return { groupBy, ...measures, ...random.maybe(0.4, { orderBy, limit: () => random.below(5) }) };
  }

  private names(fields: Record<string, Kind>, suits: (kind: Kind, name: string) => boolean = () => true): string[] {
    const names = Object.entries(fields).flatMap(([name, kind]) => (suits(kind, name) ? [name] : []));
    return names.length > 0 ? this.random.list(1, 3, () => this.random.pick(names)) : [];
  }

  private relatedId(): number {
    return 1 + this.random.below(13);
  }

  private tagIds(): unknown[] {
    const { random, target } = this;
    const through = target.relations.tags?.through;
    return random.list(0, 3, () =>
      through && random.chance(0.5) ? { id: this.relatedId(), through: this.values(through) } : this.relatedId(),
    );
  }

  private values(fields: Record<string, Kind>, suits?: (kind: Kind) => boolean): object {
    const { random } = this;
    const value = (name: string) => (random.chance(0.1) ? null : random.pick(fields[name]?.values ?? []));
    return Object.fromEntries(this.names(fields, suits).map((name) => [name, value(name)]));
  }

  private data({ writable = {}, relations }: Entity, mode: Mode): object {
    const { random } = this;
    const nested = Object.entries(relations).filter(([, { write }]) => write && random.chance(0.3));
    return {
      ...this.values(writable),
      ...(relations.tags && random.maybe(0.2, { tagIds: () => this.tagIds() })),
      ...Object.fromEntries(nested.map(([name, relation]) => [name, this.nested(relation, mode)])),
    };
  }

  private change(entity: Entity): object {
    const { writable = {} } = entity;
    const adjustments = this.random.maybe(0.2, {
      increment: () => this.values(writable, isNumber),
      merge: () => this.values(writable, isJson),
    });
    const isBare = Object.keys(adjustments).length > 0 && this.random.chance(0.5);
    return { ...(!isBare && { data: this.data(entity, 'update') }), ...adjustments };
  }

  private nested(relation: Relation, mode: Mode): object {
    const { random } = this;
    const { many, through, write = [] } = relation;
    const row = (own: Mode) => ({
      ...this.data(relation, mode === 'upsert' ? mode : own),
      ...(through && random.maybe(0.4, { through: () => this.values(through) })),
    });
    const id = () => (random.chance(0.9) ? this.parent + PARENTS * random.below(3) : this.relatedId());
    const items: Record<string, () => unknown> = {
      create: () => row('create'),
      findOrCreate: () => row('create'),
      update: () => (many ? { id: id(), ...this.change(relation) } : row('update')),
      delete: () => !many || id(),
      set: () => ({ ...row('create'), ...random.maybe(0.3, { id }) }),
    };
    const open = write.filter((operation) => OPERATIONS[mode].test(operation));
    const chosen = open.length > 0 ? random.list(1, random.chance(0.2) ? 2 : 1, () => random.pick(open)) : [];
    const operand = (item: () => unknown) => (many ? random.list(0, 2, item) : item());
    return Object.fromEntries(chosen.map((operation) => [operation, operand(items[operation] as () => unknown)]));
  }

  private row(mode: Mode): object {
    const required = Object.entries(this.target.required).map(([name, { values }]) => [name, this.random.pick(values)]);
    return { ...Object.fromEntries(required), ...this.data(this.target, mode) };
  }

  private include({ relations }: Entity): object {
    const { random } = this;
    const shaped = (relation: Relation) => ({
      ...random.maybe(0.5, { include: () => this.include(relation), select: () => this.names(relation.fields) }),
      ...(relation.many &&
        random.maybe(0.5, {
          where: () => this.filter(relation, 1),
          orderBy: () => this.order(relation),
          limit: () => random.below(3),
        })),
    });
    const chosen = Object.entries(relations).filter(() => random.chance(0.5));
    return Object.fromEntries(chosen.map(([name, relation]) => [name, random.chance(0.4) || shaped(relation)]));
  }

  private match(): object {
    const { random, target } = this;
    const query = () => random.list(1, 2, () => random.pick(texts)).join(' ');
    const how = {
      caseSensitive: () => true,
      ignoreAccents: () => true,
      matchMode: () => random.pick(['any', 'all', 'words']),
    };
    return {
      ...random.maybe(0.7, { where: () => this.filter(target, 2) }),
      ...random.maybe(0.2, {
        search: () => (random.chance(0.5) ? query() : { query: query(), ...random.maybe(0.5, how) }),
      }),
      ...(target.full && random.maybe(0.2, { deleted: () => random.pick(['include', 'only']) })),
    };
  }

  private filter(entity: Entity, depth: number): object {
    const { random } = this;
    const relations = Object.entries(entity.relations);
    if (depth > 0 && random.chance(0.3)) {
      return { [random.pick(['AND', 'OR', 'NOT'])]: random.list(0, 3, () => this.filter(entity, depth - 1)) };
    }
    if (depth > 0 && relations.length > 0 && random.chance(0.2)) {
      const [name, relation] = random.pick(relations);
      const inner = this.filter(relation, depth - 1);
      return {
        [name]: relation.many ? { [random.pick(['some', 'none', 'every'])]: inner } : random.pick([inner, null]),
      };
    }
    const fields = Object.entries(entity.fields).filter(([, { filter }]) => filter !== 'none');
    // Days and paths are a large part of the operators, and suit few of the columns.
    const special = fields.filter(([, kind]) => isMoment(kind) || isJson(kind));
    const [name, kind] = random.pick(special.length > 0 && random.chance(0.15) ? special : fields);
    return { [name]: this.operators(kind) };
  }

  private operators(kind: Kind): unknown {
    const { random } = this;
    const { filter, values } = kind;
    if (isMoment(kind) && random.chance(0.5)) {
      const day = { [random.pick(['day', 'fromDay', 'toDay'])]: random.pick(days) };
      return { ...day, ...random.maybe(0.7, { timeZone: () => random.pick(zones) }) };
    }
    if (filter === 'jsonb' && random.chance(0.6)) {
      const path = random.list(0, 3, () => random.pick(['a', 'number', 0, -1, 2 ** 40, random.pick(texts)]));
      const inner = this.operators(random.pick([kinds.text, kinds.double, kinds.boolean]));
      return { path, ...(typeof inner === 'object' ? inner : { eq: inner }) };
    }
    const value = () => random.pick(values);
    const one = (names: string[], operand: unknown) => ({ [random.pick(names)]: operand });
    const items = () => (value() as unknown[]).filter((item) => item !== null);
    const equality = [() => ({ isNull: random.chance(0.5) }), () => ({ eq: value() })];
    const scalar = [...equality, () => ({ ne: value() }), () => one(['in', 'notIn'], random.list(0, 3, value))];
    const ordered = [...scalar, value, () => one(['lt', 'lte', 'gt', 'gte'], value())];
    const choices = {
      equality: scalar,
      ordered,
      text: [
        ...ordered,
        () => ({ ...one(['contains', 'startsWith', 'endsWith', 'eq'], value()), caseInsensitive: random.chance(0.5) }),
      ],
      array: [...equality, () => ({ has: items()[0] }), () => one(['hasSome', 'hasEvery'], items())],
      range: [...equality, () => ({ ne: value() })],
      jsonb: [...equality, () => ({ contains: value() }), () => ({ hasKey: random.pick(texts) })],
    };
    return random.pick<() => unknown>(choices[filter])();
  }
}
