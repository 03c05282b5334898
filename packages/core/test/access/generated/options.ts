// Makes a configuration into the options that its author would write.
import { col, fn, literal, Op } from 'sequelize';
import { z } from 'zod/v4';
import { defaultProcedures } from '../../../src/index.js';
import { crudOf, routerOf } from '../../support/loose.js';
import type { Change, Computed, Configuration, Crud, PolicyForm, Relation, TableRules } from './configuration.js';
import { CALLER, DEFAULTS, FOREIGN_KEYS, type Models, READ_ONLY_TITLE } from './models.js';

type PolicyArgs = { ctx: typeof CALLER; operation: string };
type Declared = Record<string, (args: PolicyArgs) => unknown>;
type Build = { models: Models; rules: Configuration['rules'] };

const LINK_PROCEDURES = ['addRelated', 'removeRelated', 'setRelated'];
const OPT_IN_PROCEDURES = ['createMany', 'upsertMany', 'updateMany', 'deleteMany', 'aggregate', 'describe'];

/** The procedures that can make each change to a router's own rows. */
const OPERATIONS: Record<Change, string[]> = {
  create: ['create', 'createMany', 'upsert', 'upsertMany'],
  update: ['update', 'updateMany', 'upsert', 'upsertMany', 'restore', ...LINK_PROCEDURES],
  delete: ['delete', 'deleteMany'],
};

export function proceduresOf({ table, relations }: Crud): string[] {
  const hasLinks = relations.some(({ idsField }) => idsField);
  return [
    ...defaultProcedures,
    ...OPT_IN_PROCEDURES,
    ...(table === 'Post' ? ['restore'] : []),
    ...(hasLinks ? LINK_PROCEDURES : []),
  ];
}

/** The router's own `facets` and `searchable`: a field of its own, and one of each relation. */
export const pathsOf = ({ relations }: Crud) => [
  'title',
  ...relations.map(({ association }) => `${association.name}.title`),
];

/** The procedures of a configuration's router, as the caller has them. */
export function callerOf({ rules, router }: Configuration, models: Models, extraOptions: object = {}) {
  return routerOf(models[router.table], {
    ...crudOptions(router, { models, rules }),
    procedures: proceduresOf(router),
    facets: pathsOf(router),
    searchable: pathsOf(router),
    fullText: { fields: ['title'] },
    ...extraOptions,
  }).createCaller(CALLER);
}

function crudOptions(crud: Crud, build: Build): object {
  const rules = build.rules[crud.table];
  const { assign } = crud;
  const isAdmin = ({ ctx }: PolicyArgs) => ctx.isAdmin;
  const secrets = crud.statesSecrets ? rules.secrets : 'open';
  const status = crud.statesStatus ? rules.status : 'open';
  return {
    scope: crud.scope && scopeOption(crud.scope, rules),
    writeScope: crud.writeScope && writeScopeOption(crud.writeScope),
    ...(assign && rules.assignsOrg && { assign: inForm(assign, { orgId: ({ ctx }) => ctx.orgId }) }),
    ...(assign && rules.assignsOwner && { assignOnCreate: inForm(assign, { ownerId: ({ ctx }) => ctx.id }) }),
    hidden: secrets === 'hidden' ? ['secret', 'meta'] : [],
    exposed: secrets === 'open' ? ['secret'] : [],
    readOnly: status === 'readOnly' ? ['status'] : [],
    fieldAccess: {
      ...(secrets === 'fieldAccess' && { secret: { read: isAdmin }, meta: { read: isAdmin } }),
      ...(status === 'fieldAccess' && { status: { write: isAdmin } }),
    },
    computed: Object.fromEntries(
      crud.computed.map((field) => [field.name, { ...computedOption(field), default: field.default }]),
    ),
    optimisticLock: rules.optimisticLock ? 'updatedAt' : undefined,
    defaultOrderBy: crud.defaultOrderBy,
    defaultInclude: crud.defaultInclude && { [crud.defaultInclude]: true },
    schemas: crud.schemas && schemasOption(crud, rules),
    relations: relationsOption(crud.relations, build),
  };
}

function relationsOption(relations: Relation[], build: Build): object {
  const entries = relations.map(({ association, crud, scope, write, ...relation }) => {
    const { orderBy, limit, idsField, throughFields } = relation;
    const entry = {
      ...rowsOption({ ...relation, crud }, build),
      when: association.when,
      scope: scope && scopeOption(scope, build.rules[association.target]),
      write: write.length > 0 ? write : undefined,
      orderBy,
      limit,
      idsField,
      throughFields,
    };
    return [association.name, entry];
  });
  return Object.fromEntries(entries);
}

function rowsOption(
  { depth, crud, fields, relations }: Pick<Relation, 'depth' | 'crud' | 'fields' | 'relations'>,
  build: Build,
): object {
  if (depth) return { crud: 'self', depth };
  if (crud) return { crud: crudOf(build.models[crud.table], crudOptions(crud, build)) };
  return { fields, relations: relationsOption(relations, build) };
}

function inForm(form: PolicyForm, declared: Declared) {
  if (form === 'declared') return declared;
  const policy = (args: PolicyArgs) =>
    Object.fromEntries(Object.entries(declared).map(([name, valueFor]) => [name, valueFor(args)]));
  return form === 'async' ? async (args: PolicyArgs) => policy(args) : policy;
}

function scopeOption(form: PolicyForm, { locks }: TableRules) {
  const scope: Declared = {
    orgId: ({ ctx }) => (form === 'subquery' ? { [Op.in]: literal(`(SELECT ${ctx.orgId})`) } : ctx.orgId),
  };
  const refused = locks.flatMap((change) => OPERATIONS[change]);
  if (refused.length > 0) scope.locked = ({ operation }) => (refused.includes(operation) ? false : [false, true]);
  return inForm(form, scope);
}

function writeScopeOption(form: PolicyForm) {
  const title = form === 'subquery' ? literal(`(SELECT '${READ_ONLY_TITLE}')`) : READ_ONLY_TITLE;
  return inForm(form, { title: () => ({ [Op.or]: [null, { [Op.ne]: title }] }) });
}

function computedOption(computed: Computed): object {
  if (computed.kind === 'writable') return { writable: true };
  if (computed.kind === 'path') return { path: 'meta.size', type: 'integer' };
  const { field } = computed;
  if (computed.kind === 'sql') {
    const forms = {
      fn: fn('abs', col(field)),
      literal: literal(`"${field}" + 1`),
      function: () => fn('abs', col(field)),
    };
    return { sql: forms[computed.form], type: 'integer' };
  }
  const { kind, relation } = computed;
  const condition = { [field]: { [Op.gte]: 2 } };
  const where = { none: undefined, static: condition, function: () => condition }[computed.where];
  if (kind !== 'sum') return { [kind]: relation, where };
  return { sum: `${relation}.${where ? 'score' : field}`, where };
}

/** Schemas with defaults, which must fill a new row and leave an existing one alone. */
function schemasOption({ table, schemas }: Crud, rules: TableRules): object {
  const number = z.number().nullable().optional();
  const keys = Object.keys(FOREIGN_KEYS[table]).filter((key) => key !== 'ownerId' || !rules.assignsOwner);
  const row = z.object({
    code: z.string().optional(),
    title: z.string().nullable().optional(),
    score: z.number().nullable().default(1),
    locked: z.boolean().optional(),
    ...Object.fromEntries(keys.map((key) => [key, number])),
    ...(!rules.assignsOrg && { orgId: number }),
    ...(rules.status !== 'readOnly' && { status: z.string().default(DEFAULTS.status) }),
    ...(rules.secrets !== 'hidden' && { secret: z.number().default(DEFAULTS.secret), meta: z.any().optional() }),
  });
  const wrapped = {
    plain: row,
    preprocess: z.preprocess((value) => value, row),
    pipe: row.pipe(z.any()),
    readonly: row.readonly(),
    union: z.union([row, z.never()]),
    lazy: z.lazy(() => row),
  }[schemas ?? 'plain'];
  return { create: wrapped, update: wrapped };
}
