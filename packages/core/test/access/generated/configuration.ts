// Random configurations, as plain data; `options.ts` makes a router of one.
//
// The author of each one means the same rules for a table wherever it is reached. Each place in the tree states them,
// or leaves them out where the manual says that they are inherited. To add an option, draw it here, pass it on in
// `options.ts`, and give `oracle.ts` whatever it promises.
import type { Random } from '../../support/random.js';
import { ASSOCIATIONS, type Association, isJoinTable, isToMany, TABLES, type TableName } from './models.js';

export type Change = 'create' | 'update' | 'delete';
export type PolicyForm = 'function' | 'async' | 'declared' | 'subquery';
export type Order = { field: string; direction: 'asc' | 'desc' }[];
export const SCHEMA_WRAPPERS = ['plain', 'preprocess', 'pipe', 'readonly', 'union', 'lazy'] as const;

export interface TableRules {
  /** `assign` sets `orgId`. */
  assignsOrg: boolean;
  /** `assignOnCreate` sets `ownerId`. */
  assignsOwner: boolean;
  /** The scope leaves out `locked` rows for the operations that make these changes. */
  locks: Change[];
  /** `writeScope` leaves out the rows that have `READ_ONLY_TITLE`. */
  hasWriteScope: boolean;
  /** What keeps the caller from reading and writing `secret` and `meta`. */
  secrets: 'open' | 'hidden' | 'fieldAccess';
  /** `updatedAt` stands in for a version. Only a post has one. */
  optimisticLock?: boolean;
  /** What keeps the caller from writing `status`. */
  status: 'open' | 'readOnly' | 'fieldAccess';
}

export type Computed = { name: string; default?: number } & (
  | { kind: 'count' | 'exists' | 'sum'; relation: string; field: string; where: 'none' | 'static' | 'function' }
  | { kind: 'path' }
  | { kind: 'writable' }
  | { kind: 'sql'; field: string; form: 'fn' | 'literal' | 'function' }
);

/** A router, or the crud of a relation. */
export interface Crud {
  table: TableName;
  /** The form of its scope. Without one, it inherits a scope or has its entry's. */
  scope?: PolicyForm;
  /** The form of its `assign` and `assignOnCreate`. Without one, it inherits them. */
  assign?: PolicyForm;
  /** The form of its `writeScope`. Without one, it inherits any that its table has. */
  writeScope?: PolicyForm;
  statesSecrets: boolean;
  statesStatus: boolean;
  /** The foreign keys that a relation checks, here or in the crud whose policy this one inherits. */
  checkedKeys: string[];
  computed: Computed[];
  defaultOrderBy?: Order;
  defaultInclude?: string;
  schemas?: (typeof SCHEMA_WRAPPERS)[number];
  relations: Relation[];
}

export interface Relation {
  association: Association;
  scope?: PolicyForm;
  crud?: Crud;
  /** With this, the options say `crud: 'self'`, and `crud` is what that should come to. */
  depth?: number;
  fields?: string[];
  /** The crud's, if there is one. */
  relations: Relation[];
  /** Whether `secret` is open or under `fieldAccess` here, so that the options may sort and compute by it. */
  mayUseSecret: boolean;
  write: Change[];
  orderBy?: Order;
  limit?: number;
  idsField?: string;
  throughFields?: string[];
}

export interface Configuration {
  rules: Record<TableName, TableRules>;
  router: Crud;
}

/** Where in the tree something is drawn. */
interface Place {
  random: Random;
  rules: Configuration['rules'];
  depth: number;
  /** The router and the cruds on the way here, the nearest last. */
  above: Pick<Crud, 'table' | 'scope' | 'assign' | 'checkedKeys'>[];
}

const MAX_DEPTH = 3;
const CHANGES: Change[] = ['create', 'update', 'delete'];
const FORMS: PolicyForm[] = ['function', 'async', 'declared', 'declared', 'subquery'];
export const PLAIN_FIELDS = ['id', 'orgId', 'code', 'title', 'score', 'locked', 'status'];

export function randomConfiguration(random: Random): Configuration {
  const rules = Object.fromEntries(TABLES.map((table) => [table, randomRules(random, table)])) as Place['rules'];
  const table = random.pick<TableName>(['Post', 'Post', 'Post', 'Comment', 'Comment', 'User', 'Tag']);
  const place = { random, rules, depth: 0, above: [] };
  const router = randomCrud(place, table, { scopedBy: 'crud', isWritable: true });
  rules.Post.optimisticLock = random.chance(0.5);
  return { rules, router };
}

function randomRules(random: Random, table: TableName): TableRules {
  return {
    assignsOrg: random.chance(0.7),
    assignsOwner: table !== 'User' && random.chance(0.35),
    locks: random.chance(0.5) ? CHANGES.filter(() => random.chance(0.5)) : [],
    hasWriteScope: random.chance(0.35),
    secrets: random.pick(['open', 'hidden', 'fieldAccess', 'fieldAccess']),
    status: random.pick(['open', 'readOnly', 'fieldAccess']),
  };
}

const isAbove = ({ above }: Place, table: string) => above.some((crud) => crud.table === table);
const hasScopeAbove = ({ above }: Place, table: string) => above.some((crud) => crud.table === table && crud.scope);

type ScopedBy = 'crud' | 'entry' | 'inheritance';

function randomCrud(place: Place, table: TableName, mount: { scopedBy: ScopedBy; isWritable: boolean }): Crud {
  const { random } = place;
  const rules = place.rules[table];
  const inherits = mount.scopedBy === 'inheritance';
  const scope = mount.scopedBy === 'crud' ? random.pick(FORMS) : undefined;
  const assign = inherits ? undefined : random.pick(FORMS);
  // For a write, `hidden` and `readOnly` are the crud's own. Every other field rule is inherited.
  const states = (option: string) =>
    !isAbove(place, table) || (mount.isWritable && option !== 'fieldAccess') || random.chance(0.3);

  const associations = randomAssociations(place, table);
  const owner = place.above.findLast((crud) => crud.table === table && crud.assign);
  const checkedKeys = [
    ...associations.filter(({ kind }) => kind === 'belongsTo').map(({ foreignKey }) => foreignKey),
    ...(inherits && owner?.scope ? owner.checkedKeys : []),
  ];
  const inside = { ...place, above: [...place.above, { table, scope, assign, checkedKeys }] };
  const relations = associations.map((association) => randomRelation(inside, association, mount.isWritable));

  // A `hidden` field may be shown in part, on purpose, so nothing here is made of one.
  const numbers = rules.secrets === 'hidden' ? ['score'] : ['score', 'secret'];
  const computed = random
    .list(0, 3, () => randomComputed(random, numbers, relations))
    .map((field, index) => ({
      ...field,
      name: `computed${index}`,
      default: index !== 1 && ['sum', 'path', 'sql'].includes(field.kind) ? index : undefined,
    }));
  const crud: Crud = {
    table,
    scope,
    assign,
    writeScope: rules.hasWriteScope && (!isAbove(place, table) || random.chance(0.3)) ? random.pick(FORMS) : undefined,
    statesSecrets: states(rules.secrets),
    statesStatus: states(rules.status),
    checkedKeys,
    computed,
    defaultOrderBy: randomOrder(random, [...numbers, ...computed.map(({ name }) => name)]),
    defaultInclude: relations.length > 0 && random.chance(0.2) ? random.pick(relations).association.name : undefined,
    schemas: mount.isWritable && random.chance(0.3) ? random.pick(SCHEMA_WRAPPERS) : undefined,
    relations,
  };
  // An entry's scope holds for one level, so only a crud with a scope of its own keeps a whole tree in its tenant.
  const branch = relations.find(({ association }) => association.target === table);
  return branch && scope && random.chance(0.4) ? asTree(crud, branch, 1 + random.below(3)) : crud;
}

/** A crud in which one relation leads to that crud again, for some levels. */
function asTree(crud: Crud, branch: Relation, depth: number): Crud {
  if (depth === 0) return { ...crud, relations: crud.relations.filter((relation) => relation !== branch) };
  const below = asTree(crud, branch, depth - 1);
  const self: Relation = {
    ...branch,
    depth,
    crud: below,
    relations: below.relations,
    scope: undefined,
    fields: undefined,
  };
  return { ...crud, relations: crud.relations.map((relation) => (relation === branch ? self : relation)) };
}

function randomAssociations(place: Place, table: TableName): Association[] {
  const { random, depth } = place;
  if (depth === MAX_DEPTH) return [];
  // A join table has no options, so one with secrets of its own keeps them only by the field rules that it inherits.
  const isolated = ASSOCIATIONS.filter(
    ({ source, through }) => source === table && (!through || isJoinTable(through) || isAbove(place, through)),
  );
  const drawn =
    depth === 0 ? random.list(2, 4, () => random.pick(isolated)) : random.list(0, 2, () => random.pick(isolated));
  const throughOwner = isolated.filter(({ through }) => through && !isJoinTable(through) && random.chance(0.4));
  return [...new Set([...drawn, ...throughOwner])];
}

function randomRelation(parent: Place, association: Association, isParentWritable: boolean): Relation {
  // A join table inherits no scope and no assigned value, so nothing would keep a new comment in its tenant.
  const isReachedByWrites = isParentWritable && association.through !== 'Comment';
  const place = { ...parent, depth: parent.depth + 1 };
  const { random } = place;
  const { target, kind, name } = association;
  const { secrets, locks } = place.rules[target];
  const hasCrud = random.chance(0.7);
  const rights = kind === 'hasMany' || kind === 'hasOne' ? CHANGES : CHANGES.slice(0, 1);
  const write = hasCrud && isReachedByWrites && random.chance(0.85) ? rights.filter(() => random.chance(0.9)) : [];

  let scopedBy: ScopedBy = 'entry';
  if (hasScopeAbove(place, target) && random.chance(0.7)) scopedBy = 'inheritance';
  // An entry's scope is told the procedure that was called, so only a crud's can lock rows against a nested change.
  else if (hasCrud && (locks.length > 0 || random.chance(0.7))) scopedBy = 'crud';

  const crud = hasCrud ? randomCrud(place, target, { scopedBy, isWritable: write.length > 0 }) : undefined;
  const mayUseSecret = secrets === 'open' || (secrets === 'fieldAccess' && (hasCrud || isAbove(place, target)));
  // Naming a field that the nearest crud hides is a mistake in the options. A crud cannot know of those further up.
  const isHiddenFurtherUp = secrets === 'hidden' && isAbove(place, target) && place.above.at(-1)?.table !== target;
  const listed = mayUseSecret || isHiddenFurtherUp ? [...PLAIN_FIELDS, 'secret', 'meta'] : PLAIN_FIELDS;
  const throughFields = randomThroughFields(random, association);
  const ofLink = (throughFields ?? []).filter(
    (field) => field === 'title' || (field === 'secret' && place.rules.Comment.secrets !== 'hidden'),
  );
  const sortable = ['score', ...(mayUseSecret ? ['secret'] : []), ...ofLink.map((field) => `through.${field}`)];
  const isLinkWritable = kind === 'belongsToMany' && isReachedByWrites;
  return {
    association,
    scope: scopedBy === 'entry' || (scopedBy === 'crud' && random.chance(0.15)) ? random.pick(FORMS) : undefined,
    crud,
    fields: crud ? undefined : listed,
    relations: crud?.relations ?? randomAssociations(place, target).map((next) => randomRelation(place, next, false)),
    mayUseSecret,
    write,
    orderBy: kind === 'belongsTo' ? undefined : randomOrder(random, sortable),
    limit: isToMany(association) && random.chance(0.15) ? 2 : undefined,
    idsField: isLinkWritable && random.chance(0.8) ? `${name}Ids` : undefined,
    throughFields,
  };
}

function randomThroughFields(random: Random, { through }: Association): string[] | undefined {
  if (!through || random.chance(0.4)) return undefined;
  return isJoinTable(through) ? ['title'] : ['title', 'secret', 'meta'];
}

function randomOrder(random: Random, fields: string[]): Order | undefined {
  return random.chance(0.4) ? [{ field: random.pick(fields), direction: random.pick(['asc', 'desc']) }] : undefined;
}

function randomComputed(random: Random, numbers: string[], relations: Relation[]): Computed {
  const toMany = relations.filter(({ association }) => isToMany(association));
  if (toMany.length > 0 && random.chance(0.6)) {
    const { association, mayUseSecret } = random.pick(toMany);
    return {
      name: '',
      kind: random.pick(['count', 'exists', 'sum']),
      relation: association.name,
      field: mayUseSecret && random.chance(0.5) ? 'secret' : 'score',
      where: random.pick(['none', 'static', 'function']),
    };
  }
  if (random.chance(0.25)) return { name: '', kind: 'writable' };
  if (numbers.includes('secret') && random.chance(0.3)) return { name: '', kind: 'path' };
  return { name: '', kind: 'sql', field: random.pick(numbers), form: random.pick(['fn', 'literal', 'function']) };
}
