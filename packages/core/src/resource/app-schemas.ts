// Finds the object schemas in the app's `schemas`, inside whatever wraps them: pipes, unions, `lazy`, `readonly`.

import { z } from 'zod/v4';
import type { Table } from '../model/table.js';
import { pick } from '../util/objects.js';
import type { ZodShape } from '../util/zod.js';

/** The fields that one of the app's schemas takes from a client. */
export interface InputFields {
  shape: ZodShape;
  /** It takes other keys too. */
  isLoose: boolean;
  /** A `preprocess` or a `catch` lets through more than `shape` says. */
  isLenient: boolean;
}

/** The schema that a wrapper such as `readonly`, `optional`, `catch` or `lazy` holds. */
function innerOf(schema: z.ZodType): z.ZodType | undefined {
  if (schema instanceof z.ZodLazy) return schema._zod.innerType as z.ZodType;
  return (schema.def as { innerType?: z.ZodType }).innerType;
}

/** All that a field takes, if it is a boolean, an enum or a literal. Any other has no choices. */
export function choicesOf(field: z.ZodType | undefined): unknown[] {
  if (!field) return [];
  if (field instanceof z.ZodBoolean) return [true, false];
  if (field instanceof z.ZodPipe) return choicesOf(field.in as z.ZodType);
  const inner = innerOf(field);
  return inner ? choicesOf(inner) : [...(field._zod.values ?? [])];
}

function fieldsOf(schema: z.ZodType): InputFields | undefined {
  if (schema instanceof z.ZodObject) {
    const { catchall } = schema.def;
    return { shape: schema.shape, isLoose: !!catchall && catchall._zod.def.type !== 'never', isLenient: false };
  }
  if (schema instanceof z.ZodPipe) {
    const first = fieldsOf(schema.in as z.ZodType);
    const second = fieldsOf(schema.out as z.ZodType);
    // A loose object hands its other keys on to the next one.
    if (first?.isLoose && second) return { ...first, shape: { ...lenientShape(second.shape), ...first.shape } };
    return first ?? (second && { ...second, isLenient: true });
  }
  if (schema instanceof z.ZodUnion) return combined(schema.options as z.ZodType[], eitherField);
  if (schema instanceof z.ZodIntersection)
    return combined([schema.def.left, schema.def.right] as z.ZodType[], strictestField);
  const inner = innerOf(schema);
  const fields = inner && fieldsOf(inner);
  return fields && schema instanceof z.ZodCatch ? { ...fields, isLenient: true } : fields;
}

const lenientShape = (shape: ZodShape): ZodShape =>
  Object.fromEntries(Object.keys(shape).map((name) => [name, z.unknown().optional()]));

/** A member of a union that lacks the field strips it, whatever its value. */
const eitherField = (fields: (z.ZodType | undefined)[]): z.ZodType =>
  z.union(fields.map((field) => field ?? z.unknown().optional()));

const strictestField = (fields: (z.ZodType | undefined)[]): z.ZodType =>
  (fields.find((field) => field && !field._zod.optin) ?? fields.find((field) => field)) as z.ZodType;

function combined(members: z.ZodType[], combine: typeof eitherField): InputFields | undefined {
  const parts = members.flatMap((member) => fieldsOf(member) ?? []);
  if (parts.length < members.length) return undefined;
  const names = new Set(parts.flatMap(({ shape }) => Object.keys(shape)));
  const fieldNamed = (name: string) => {
    const fields = parts.map(({ shape }) => shape[name]);
    return new Set(fields).size === 1 ? (fields[0] as z.ZodType) : combine(fields);
  };
  return {
    shape: Object.fromEntries([...names].map((name) => [name, fieldNamed(name)])),
    isLoose: parts.some(({ isLoose }) => isLoose),
    isLenient: parts.some(({ isLenient }) => isLenient),
  };
}

const knownFields = new WeakMap<z.ZodType, InputFields | undefined>();

/** What `schemas.create` or `schemas.update` takes, if there is one and it can be told. */
export function inputFields(schema: z.ZodType | undefined, { columns }: Table): InputFields | undefined {
  if (!schema) return undefined;
  if (!knownFields.has(schema)) knownFields.set(schema, fieldsOf(schema));
  const fields = knownFields.get(schema);
  // A `preprocess` may make a key that is no attribute out of any that is one.
  const mayRename = fields?.isLenient && Object.keys(fields.shape).some((name) => !columns.has(name));
  return mayRename ? undefined : fields;
}

export interface SchemaChanges {
  /** `isFirst` says that no other object has parsed the data before this one. */
  object(schema: z.ZodObject, isFirst: boolean): z.ZodType;
  catch?(schema: z.ZodCatch): z.ZodType;
  transform?(schema: z.ZodType): z.ZodType;
}

/** A copy of a schema, with changes to each part that parses the data as a whole. */
export function mapObjects(schema: z.ZodType, changes: SchemaChanges, isFirst = true): z.ZodType {
  const map = (part: unknown) => mapObjects(part as z.ZodType, changes, isFirst);
  const copy = (parts: object) => schema.clone({ ...schema.def, ...parts });
  if (schema instanceof z.ZodObject) return changes.object(schema, isFirst);
  if (schema instanceof z.ZodTransform) return changes.transform?.(schema) ?? schema;
  if (schema instanceof z.ZodPipe) {
    const isOutFirst = isFirst && !fieldsOf(schema.in as z.ZodType);
    return copy({ in: map(schema.in), out: mapObjects(schema.out as z.ZodType, changes, isOutFirst) });
  }
  if (schema instanceof z.ZodIntersection) return copy({ left: map(schema.def.left), right: map(schema.def.right) });
  if (schema instanceof z.ZodUnion) {
    const options = schema.options.map(map);
    const { discriminator, checks = [] } = schema.def as z.core.$ZodTypeDef & { discriminator?: string };
    const hasLostTag = discriminator && options.some((option) => !fieldsOf(option)?.shape[discriminator]);
    return hasLostTag ? z.union(options).check(...(checks as z.core.$ZodCheck<unknown>[])) : copy({ options });
  }
  const inner = innerOf(schema);
  if (!inner) return schema;
  if (schema instanceof z.ZodLazy) {
    // zod keeps what the getter gave on the definition, which therefore cannot be copied whole.
    const mapped = map(inner);
    return schema.clone({ type: 'lazy', getter: () => mapped, checks: schema.def.checks });
  }
  const wrapper = copy({ innerType: map(inner) });
  return wrapper instanceof z.ZodCatch && changes.catch ? changes.catch(wrapper) : wrapper;
}

/** The app's schema, made to do without some fields. With `keepsDefaults`, one that may be left out stays. */
export function without(schema: z.ZodType, names: string[], keepsDefaults = false): z.ZodType {
  if (names.length === 0) return schema;
  return mapObjects(schema, {
    object(object, isFirst) {
      const isDropped = (name: string) => names.includes(name) && !(keepsDefaults && object.shape[name]._zod.optin);
      const shape: ZodShape = pick(object.shape, (name) => !isDropped(name));
      // Further down a pipe, the app's own code may have given the field a value.
      if (!isFirst) for (const name of Object.keys(object.shape)) shape[name] ??= object.shape[name].optional();
      return object.clone({ ...object.def, shape });
    },
  });
}
