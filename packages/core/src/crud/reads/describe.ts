import { z } from 'zod/v4';
import type { RowConditions } from '../../query/row-conditions.js';
import { isShown } from '../../query/visibility.js';
import { type Entity, entitiesOf, type Path, type RelationInfo } from '../../resource/entity.js';
import type { Field } from '../../resource/field.js';
import type { PolicyArgs } from '../../resource/options.js';
import type { PlacedPolicy } from '../../resource/policy/place.js';
import { isFunction, knownKeys } from '../../resource/policy/policy-text.js';
import type { ProcedureName } from '../../resource/procedures.js';
import { traitsOf } from '../../resource/procedures.js';
import type { ResourceInfo } from '../../resource/resource.js';
import { whereSchema } from '../../schema/input/where.js';
import {
  type AssignedFields,
  type AssignedLookup,
  allAssigned,
  fieldsAssigned,
} from '../../schema/published/assigned-fields.js';
import { dataSchema, relatedSchema, sentBackSchema } from '../../schema/published/inputs.js';
import { columnJson, dataTypeFor, type JsonSchema, outerKindOf } from '../../schema/published/json-schema.js';
import { resultSchema } from '../../schema/published/outputs.js';
import { published } from '../../schema/published/published-form.js';
import { TreeForms } from '../../schema/published/tree-forms.js';
import type { Description, FieldDescription } from '../../types/results/description.js';
import { cachePerOwner } from '../../util/bounded-cache.js';
import type { Call } from '../call/call.js';
import { checkedAssignment } from '../call/policy-results.js';

const TYPES: Record<string, FieldDescription['type']> = {
  text: 'text',
  address: 'text',
  mac: 'text',
  uuid: 'uuid',
  enum: 'enum',
  boolean: 'boolean',
  bytes: 'bytes',
  integer: 'integer',
  bigint: 'bigint',
  decimal: 'decimal',
  float: 'number',
  time: 'timestamp',
  day: 'date',
  clock: 'time',
  json: 'json',
  array: 'array',
  range: 'range',
};

const toJson = (schema: z.ZodType) => z.toJSONSchema(schema, { io: 'input' });

/** One takes far longer to make than any other call takes, and most callers get the same. */
const descriptionsOf = cachePerOwner<ResourceInfo, Description>({ maxEntries: 16, maxBytes: 4_000_000 });

export async function describe(call: Call, procedures: readonly ProcedureName[]): Promise<Description> {
  const resource = await call.build((rowConditions) => visibleIn(call, rowConditions));
  const assigned = await assignedBy(call, resource);
  const fields = entitiesOf(resource).map((entity) => [...entity.fields.keys()]);
  const key = JSON.stringify([
    procedures,
    fields,
    [...resource.filterable.keys()],
    [...resource.sortable.keys()],
    [...assigned],
  ]);
  const known = descriptionsOf(call.resource);
  let description = known.get(key);
  if (!description) {
    const assignedIn: AssignedLookup = ({ alias }, mode) => assigned.get(alias.text + mode) ?? allAssigned([]);
    description = descriptionOf(resource, procedures, assignedIn);
    known.set(key, description);
  }
  return structuredClone(description);
}

function descriptionOf(
  resource: ResourceInfo,
  procedures: readonly ProcedureName[],
  assignedIn: AssignedLookup,
): Description {
  const forms = { assignedIn, trees: new TreeForms(resource) };
  const create = toJson(dataSchema(resource, 'create', forms));
  const update = dataSchema(resource, 'update', forms);
  const creates = procedures.some((name) => traitsOf(name).changes?.includes('create'));
  const updates = procedures.some((name) => traitsOf(name).data === 'update');

  const { lockTime } = resource.table;

  const ofRelation = (relation: RelationInfo) => {
    const rights = (creates || updates) && relation.write ? relation.write.rights : [];
    const data = (mode: 'create' | 'update') =>
      rights.includes(mode) ? toJson(relatedSchema(relation, mode, forms)) : {};
    const fields = describeFields(resource, relation, {
      prefix: `${relation.name}.`,
      create: data('create'),
      update: data('update'),
    });
    return { name: relation.name, many: relation.many, fields };
  };
  return {
    key: resource.table.key.map(({ name }) => name).filter((name) => resource.fields.has(name)),
    ...(lockTime && resource.fields.has(lockTime.name) && { optimisticLock: lockTime.name }),
    procedures: [...procedures],
    fields: describeFields(resource, resource, {
      prefix: '',
      create: creates ? create : {},
      update: updates ? toJson(update) : {},
    }),
    relations: [...resource.relations.values()].map(ofRelation),
    jsonSchema: {
      row: toJson(resultSchema(resource, forms)),
      create,
      // An edit form holds the whole row that it fetched.
      update: toJson(sentBackSchema(resource, update)),
      where: toJson(published(whereSchema(resource))),
    },
  };
}

/** The fields of an entity that can be read, or that its `create` or `update` has. */
function describeFields(
  resource: ResourceInfo,
  entity: Entity,
  { prefix, create, update }: { prefix: string; create: JsonSchema; update: JsonSchema },
) {
  const written = { ...update.properties, ...create.properties } as Record<string, JsonSchema>;
  const all = new Map<string, Field>([...entity.table.columns, ...entity.fields]);
  const known = [...all.values()].filter(({ name }) => entity.fields.has(name) || Object.hasOwn(written, name));
  return known.map((field): FieldDescription => {
    const { name, attribute } = field;
    const sent = Object.hasOwn(written, name) ? written[name] : undefined;
    const json = sent ?? columnJson(field, 'input');
    const { enum: values, maxLength } = (json.anyOf?.[0] ?? json) as JsonSchema;
    return {
      name,
      type: TYPES[outerKindOf(dataTypeFor(field))] ?? 'unknown',
      nullable: field.nullable,
      required: create.required?.includes(name) ?? false,
      writable: sent !== undefined,
      filterable: resource.filterable.has(prefix + name),
      sortable: resource.sortable.has(prefix + name),
      ...(values && { values: values.map(String) }),
      ...(maxLength !== undefined && { maxLength }),
      ...(attribute.comment && { description: attribute.comment }),
    };
  });
}

/** The resource without the fields that find hooks keep from this caller, nor the paths that a `list` may not use. */
function visibleIn({ resource, denials }: Call, rowConditions: RowConditions): ResourceInfo {
  const shownFields = (entity: Entity) =>
    new Map([...entity.fields].filter(([, column]) => isShown(entity, { via: [], column }, rowConditions)));
  const narrowed = <E extends Entity>(entity: E): E => {
    const relations = new Map([...entity.relations].map(([name, relation]) => [name, narrowed(relation)]));
    const crud = entity.crud && { ...entity.crud, fields: shownFields(entity.crud), relations };
    return { ...entity, fields: shownFields(entity), relations, crud };
  };
  const inList: RowConditions = {
    ...rowConditions,
    shows: (entity, field) =>
      rowConditions.shows(entity, field) && !denials?.[entity.alias.text]?.byOperation?.list.includes(field.name),
  };
  const shown = (paths: Map<string, Path>) => new Map([...paths].filter(([, path]) => isShown(resource, path, inList)));
  return { ...narrowed(resource), filterable: shown(resource.filterable), sortable: shown(resource.sortable) };
}

/** Asks the resource, and each crud that can be written through it, which fields this caller cannot send in each operation. */
async function assignedBy(
  { options: { ctx }, denials }: Call,
  root: ResourceInfo,
): Promise<Map<string, AssignedFields>> {
  const assigned = new Map<string, AssignedFields>();
  const cruds = entitiesOf(root)
    .filter((entity) => (entity as RelationInfo).write)
    .flatMap(({ crud }) => crud ?? []);
  for (const resource of [root, ...cruds]) {
    const ask = async (option: 'assign' | 'assignOnCreate', operation: ProcedureName) => {
      const parts: AssignedFields[] = [];
      for (const policy of resource.policy[option])
        parts.push(fieldsAssigned(resource, policy, await keysOf(policy, { ctx, operation })));
      return parts;
    };
    const onCreate = await ask('assignOnCreate', 'create');
    for (const operation of ['create', 'update'] as const) {
      const denied = { absent: denials?.[resource.alias.text]?.byOperation?.[operation] ?? [], optional: [] };
      const parts = [...(await ask('assign', operation)), ...onCreate, denied];
      assigned.set(resource.alias.text + operation, allAssigned(parts));
    }
  }
  return assigned;
}

async function keysOf({ source, ask, table }: PlacedPolicy, args: PolicyArgs): Promise<string[] | undefined> {
  if (!isFunction(source)) return knownKeys(source);
  try {
    return Object.keys(checkedAssignment(table, await ask(args)));
  } catch {
    // It may count on a `ctx` that only the `writeProcedure` gives.
    return knownKeys(source);
  }
}
