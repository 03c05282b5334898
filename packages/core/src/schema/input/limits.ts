import { longerThan } from '../../column-types/values/text.js';
import { type CrudError, fieldError } from '../../errors/crud-error.js';
import type { Entity, RelationInfo } from '../../resource/entity.js';
import type { Limits } from '../../resource/limits.js';
import type { ResourceInfo } from '../../resource/resource.js';
import type { Values } from '../../util/objects.js';
import { isPlainObject } from '../../util/objects.js';
import { asNumber } from '../column-values.js';
import type { NestedOperation } from '../data/nested.js';
import { NESTED_OPERATIONS } from '../data/nested.js';
import { joinPath } from '../parsing.js';
import { MODIFIERS } from './where.js';

/** A transformer can repeat one value by reference, which makes a small request expand without bound. */
const MOST_REPEATED = 8_000_000;
/** Text is cheaper than as many values, and a repeated one cannot be told from one that is honestly the same. */
const CHARACTERS_PER_VALUE = 4;
/** An empty object takes the memory of as many values. */
const VALUES_PER_OBJECT = 8;
/** A reference to a shorter text is hardly shorter than the text. */
const LONG_TEXT = 256;

export function limitExceeded(limits: Limits, limit: keyof Limits, path: string): CrudError {
  return fieldError('LIMIT_EXCEEDED', path, `Exceeds the limit ${limit} of ${limits[limit]}`);
}

/**
 * Refuses an input that is past a limit, before zod walks it. Shapes are left for zod to judge. Returns how many
 * conditions its filter and its search have, counting each relation that is reached through another.
 */
export function checkSize(resource: ResourceInfo, input: unknown): number {
  if (!isPlainObject(input)) return 0;
  const check = new SizeCheck(resource);
  check.input(input);
  return check.conditions + check.words + check.innerRelations;
}

/** How many rows one `data` writes through relations. */
export function nestedRows(resource: ResourceInfo, data: unknown): number {
  const check = new SizeCheck(resource);
  check.input({ data });
  return check.rows;
}

/** Refuses a value of which so many rows would each get a copy that the same, sent row by row, would be refused. */
export function checkRepeats(
  resource: ResourceInfo,
  value: unknown,
  { rows, path }: { rows: number; path: string },
): void {
  const check = new SizeCheck(resource);
  if (rows > 1) check.repeat((rows - 1) * check.value(value, path, Number.NEGATIVE_INFINITY).size, path);
}

class SizeCheck {
  conditions = 0;
  words = 0;
  innerRelations = 0;
  /** Those of a bulk write, and the nested ones. */
  rows = 0;
  private relatedRows?: Map<RelationInfo, number>;
  private repeated = 0;
  private seen?: Map<unknown, { depth: number; size: number }>;
  private rowSizes?: Map<object, number>;

  constructor(private readonly resource: ResourceInfo) {}

  input(input: Values): void {
    const { itemsPerPage, limit, search, where, data, rows, ids, id } = input;
    const [pageSize, most] = [asNumber(itemsPerPage), asNumber(limit)];
    if (typeof pageSize === 'number') this.atMost('maxItemsPerPage', pageSize, 'itemsPerPage');
    if (typeof most === 'number') this.atMost('maxListRows', most, 'limit');
    if (search !== undefined) this.search(search);
    if (where !== undefined) this.filter(where, { entity: this.resource, path: 'where', depth: 0 });
    this.include(input.include, { entity: this.resource, path: 'include' });
    this.value(id, 'id');
    this.list(ids, 'maxBulkRows', 'ids');
    this.value(ids, 'ids');
    const { resource } = this;
    this.list(data, 'maxBulkRows', 'data');
    this.list(rows, 'maxBulkRows', 'rows');
    for (const list of [data, rows]) if (Array.isArray(list)) this.rows += list.length;
    if (Array.isArray(data)) for (const [index, row] of data.entries()) this.data(resource, row, `data.${index}`);
    else this.change(resource, input, '');
    for (const [index, row] of Array.isArray(rows) ? rows.entries() : []) {
      this.value(row?.id, `rows.${index}.id`);
      this.change(resource, row, `rows.${index}`);
    }
  }

  private atMost(limit: keyof Limits, size: number, path: string): void {
    if (size > this.resource.limits[limit]) throw limitExceeded(this.resource.limits, limit, path);
  }

  private list(value: unknown, limit: keyof Limits, path: string): void {
    if (Array.isArray(value)) this.atMost(limit, value.length, path);
  }

  private search(search: unknown): void {
    const query = isPlainObject(search) ? search.query : search;
    if (typeof query === 'string' && longerThan(query.trim(), this.resource.limits.maxSearchLength)) {
      throw limitExceeded(this.resource.limits, 'maxSearchLength', 'search');
    }
    if (typeof query === 'string' && isPlainObject(search) && search.matchMode === 'words') {
      this.words = query.trim().split(/\s+/).length;
    }
  }

  private include(include: unknown, { entity, path }: { entity: Entity; path: string }): void {
    for (const [name, entry] of isPlainObject(include) ? Object.entries(include) : []) {
      const relation = entity.relations.get(name);
      if (!relation || !isPlainObject(entry)) continue;
      const [at, limit] = [joinPath(path, name), asNumber(entry.limit)];
      if (typeof limit === 'number' && limit > (relation.limit ?? limit))
        throw fieldError('LIMIT_EXCEEDED', `${at}.limit`, `Exceeds this relation's limit of ${relation.limit}`);
      if (entry.where !== undefined) this.filter(entry.where, { entity: relation, path: `${at}.where`, depth: 0 });
      this.include(entry.include, { entity: relation, path: `${at}.include` });
    }
  }

  private change(resource: ResourceInfo, change: unknown, path: string): void {
    if (!isPlainObject(change)) return;
    this.data(resource, change.data, joinPath(path, 'data'));
    for (const name of ['increment', 'merge'])
      if (change[name]) this.data(resource, change[name], joinPath(path, name));
  }

  private data(resource: ResourceInfo, row: unknown, path: string): void {
    if (!isPlainObject(row)) return;
    this.rowSizes ??= new Map();
    const known = this.rowSizes.get(row);
    if (known !== undefined) this.repeat(known, path);
    let size = 0;
    for (const name of Object.keys(row)) {
      const [value, relation] = [row[name], resource.relations.get(name)];
      if (resource.linkFields.has(name)) this.list(value, 'maxBulkRows', joinPath(path, name));
      if (relation?.write) this.nested(relation, value, joinPath(path, name));
      else if (known === undefined) size += isSmall(value) ? 1 : this.value(value, joinPath(path, name)).size;
    }
    this.rowSizes.set(row, known ?? size);
  }

  private nested(relation: RelationInfo, operations: unknown, path: string): void {
    if (!isPlainObject(operations)) return;
    for (const operation of NESTED_OPERATIONS) {
      const at = `${path}.${operation}`;
      const items = nestedItems(relation, operations[operation]);
      this.countRelatedRows(relation, items.length, at);
      for (const [index, item] of items.entries()) {
        this.nestedItem(relation, operation, item, relation.many ? `${at}.${index}` : at);
      }
    }
  }

  /** They count towards the call's limit, and towards that of the relation's crud. */
  private countRelatedRows(relation: RelationInfo, added: number, path: string): void {
    const { limits } = relation.crud as ResourceInfo;
    this.relatedRows ??= new Map();
    const ofRelation = (this.relatedRows.get(relation) ?? 0) + added;
    this.relatedRows.set(relation, ofRelation);
    this.rows += added;
    this.atMost('maxBulkRows', this.rows, path);
    if (ofRelation > limits.maxBulkRows) throw limitExceeded(limits, 'maxBulkRows', path);
  }

  private nestedItem(relation: RelationInfo, operation: NestedOperation, item: unknown, path: string): void {
    const crud = relation.crud as ResourceInfo;
    if (operation === 'delete') {
      this.value(item, path);
    } else if (operation === 'update' && relation.many) {
      this.value((item as Values | null)?.id, `${path}.id`);
      this.change(crud, item, path);
    } else {
      this.data(crud, item, path);
    }
  }

  repeat(size: number, path: string): void {
    this.repeated += size;
    if (this.repeated > MOST_REPEATED) throw fieldError('LIMIT_EXCEEDED', path, 'Repeats the same values too often');
  }

  private count(path: string): void {
    this.atMost('maxFilterConditions', ++this.conditions, filterOf(path));
  }

  private filter(filter: unknown, { entity, path, depth }: { entity: Entity; path: string; depth: number }): void {
    this.atMost('maxFilterDepth', depth, filterOf(path));
    const before = this.conditions;
    for (const [name, value] of entriesOf(filter, path)) {
      const relation = entity.relations.get(name);
      const inner = { entity: relation ?? entity, path: joinPath(path, name), depth: depth + 1 };
      if (relation && entity !== this.resource) this.innerRelations++;
      const filters = innerFilters(name, value, relation, inner.path);
      if (filters) for (const item of filters) this.filter(item, inner);
      else this.operators(value, inner.path);
    }
    // An empty filter counts too, or a list of a million of them would pass.
    if (this.conditions === before) this.count(path);
  }

  private operators(operators: unknown, path: string): void {
    if (!isPlainObject(operators)) {
      this.count(path);
      this.value(operators, path);
    }
    for (const [operator, operand] of entriesOf(operators, path)) {
      if (!MODIFIERS.includes(operator)) this.count(path);
      if (operator === 'path') this.list(operand, 'maxJsonDepth', joinPath(path, operator));
      this.list(operand, 'maxInValues', joinPath(path, operator));
      this.value(operand, joinPath(path, operator));
    }
  }

  /** Measures a value as it would be written out, while visiting each object once. */
  value(value: unknown, path: string, above = 0): { depth: number; size: number } {
    if (isSmall(value)) return { depth: 0, size: sizeOf(value) };
    this.seen ??= new Map();
    let measure = this.seen.get(value);
    if (measure) this.repeat(measure.size, path);
    else if (Array.isArray(value) || isPlainObject(value)) {
      this.atMost('maxJsonDepth', above + 1, path);
      measure = { depth: 1, size: VALUES_PER_OBJECT + (Array.isArray(value) ? 0 : Object.keys(value).join('').length) };
      for (const item of Object.values(value)) {
        const { depth, size } = this.value(item, path, above + 1);
        measure = { depth: Math.max(measure.depth, depth + 1), size: measure.size + size };
      }
    } else measure = { depth: 0, size: sizeOf(value) };
    this.seen.set(value, measure);
    this.atMost('maxJsonDepth', above + measure.depth, path);
    return measure;
  }
}

function nestedItems({ many }: RelationInfo, value: unknown): unknown[] {
  if (many) return Array.isArray(value) ? value : [];
  return value ? [value] : [];
}

/** The filters under one key of a filter. A field has operators there, and no filters. */
function innerFilters(name: string, value: unknown, relation: RelationInfo | undefined, path: string) {
  if (name === 'AND' || name === 'OR' || name === 'NOT') return Array.isArray(value) ? value : [value];
  if (!relation) return undefined;
  return relation.many ? entriesOf(value, path).map(([, filter]) => filter) : [value];
}

/** The path of the whole filter that a part is in. */
const filterOf = (path: string) => /^.*?\bwhere\b/.exec(path)?.[0] ?? path;

const isSmall = (value: unknown) =>
  typeof value === 'string' ? value.length < LONG_TEXT : typeof value !== 'object' || value === null;

function sizeOf(leaf: unknown): number {
  if (typeof leaf === 'string') return 1 + leaf.length / CHARACTERS_PER_VALUE;
  return ArrayBuffer.isView(leaf) ? leaf.byteLength : 1;
}

function entriesOf(filter: unknown, path: string): [string, unknown][] {
  if (!isPlainObject(filter)) return [];
  // zod skips symbol keys, which would widen the filter in silence.
  if (Object.getOwnPropertySymbols(filter).length > 0) {
    throw fieldError(
      'VALIDATION',
      path,
      "Sequelize's operators do not belong in where; pass them in the call's filters",
    );
  }
  return Object.entries(filter).filter(([, value]) => value !== undefined);
}
