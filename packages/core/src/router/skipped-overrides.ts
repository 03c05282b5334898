// The overrides that hand-written code would run for a router's procedures, and that the library's statements pass by.

import { overrides } from '../model/internals.js';
import { overridesStatic, type StaticMethod } from '../model/overrides.js';
import type { Table } from '../model/table.js';
import { type Entity, entitiesOf, type RelationInfo } from '../resource/entity.js';
import { type ProcedureName, proceduresWhere, writeProcedures } from '../resource/procedures.js';
import type { ResourceInfo } from '../resource/resource.js';

interface SkippedMethods {
  methods: StaticMethod[];
  /** The procedures that would call them. With none, any might. */
  procedures?: readonly ProcedureName[];
  /** Where the rule would run. */
  instead: string;
}

const UPDATES = proceduresWhere(({ data }) => data === 'update');
const ON_UPDATE = 'the instance method update or a beforeUpdate hook';
const READS: SkippedMethods[] = [
  {
    methods: ['findOne', 'findByPk', 'findAndCountAll', 'count', 'aggregate', 'sum', 'min', 'max'],
    instead: 'a scope, or a beforeFind or afterFind hook',
  },
];
const WRITES: SkippedMethods[] = [
  { methods: ['bulkCreate'], procedures: ['createMany', 'upsertMany'], instead: 'create or a beforeCreate hook' },
  {
    methods: ['upsert', 'findOrCreate', 'findCreateFind', 'findOrBuild'],
    procedures: proceduresWhere(({ data }) => data === 'upsert'),
    instead: 'create and the instance method update, or a beforeSave hook',
  },
  { methods: ['update', 'increment', 'decrement'], procedures: UPDATES, instead: ON_UPDATE },
  {
    methods: ['destroy'],
    procedures: proceduresWhere(({ changes }) => changes?.includes('delete')),
    instead: 'the instance method destroy or a beforeDestroy hook',
  },
  { methods: ['restore'], procedures: ['restore'], instead: 'the instance method restore or a beforeRestore hook' },
];

/** A guess, which is enough for a warning: an override that waits for the rows probably does something with them. */
const AWAITS = /\b(await|yield)\b|\.then\(/;

/** One message for each model that the router reaches and that has such overrides. */
export function skippedOverrides(resource: ResourceInfo, procedures: ProcedureName[]): string[] {
  const writesRelated = procedures.some((name) => writeProcedures.has(name));
  const written = new Set(writesRelated ? writtenThrough(resource) : []);
  const messages = entitiesOf(resource).flatMap((entity) => {
    const isCalled = (skipped: SkippedMethods) =>
      entity === resource ? skipped.procedures?.some((name) => procedures.includes(name)) : written.has(entity);
    const clauses = clausesOf(entity.table, [...READS, ...WRITES.filter(isCalled)]);
    if (clauses.length === 0) return [];
    return `${entity.table.name} has overrides that its generated procedures do not run. ${clauses.join(' ')}`;
  });
  return [...new Set(messages)];
}

/** The related and join tables that a write to `entity` may change. */
function writtenThrough(entity: Entity): Entity[] {
  return [...entity.relations.values()].flatMap((relation: RelationInfo) => [
    ...(relation.through && (relation.write || relation.idsField) ? [relation.through] : []),
    ...(relation.write ? [relation, ...writtenThrough(relation)] : []),
  ]);
}

function clausesOf({ model }: Table, candidates: SkippedMethods[]): string[] {
  const clauses = candidates.flatMap(({ methods, procedures, instead }) => {
    const names = methods.filter((method) => overridesStatic(model, method)).map((method) => `static ${method}`);
    if (procedures === UPDATES) {
      names.push(...(['increment', 'decrement'] as const).filter((method) => overrides(model, method)));
    }
    return names.length > 0 ? `For ${names.join(', ')}: put the rule in ${instead}.` : [];
  });
  if (overridesStatic(model, 'findAll') && AWAITS.test(String(model.findAll))) {
    clauses.push('For what static findAll does to the rows that it finds: put the rule in an afterFind hook.');
  }
  return clauses;
}
