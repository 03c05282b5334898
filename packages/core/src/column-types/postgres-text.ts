// What `pg` and Sequelize make of a stored value, as the text that PostgreSQL reads back.
import type { CatalogType } from '../catalog/catalog.js';
import { inQuotes } from '../sql/arrays.js';
import type { Values } from '../util/objects.js';
import { isPlainObject } from '../util/objects.js';

const INTERVAL_UNITS = ['years', 'months', 'days', 'hours', 'minutes', 'seconds', 'milliseconds'];

const hasNumbers = (value: object, names: string[]) =>
  Object.entries(value).every(([name, item]) => names.includes(name) && typeof item === 'number');

/** Nothing for an object that no read gives. */
const objectForms: Record<string, (value: Values) => string | undefined> = {
  interval: (value) =>
    hasNumbers(value, INTERVAL_UNITS)
      ? INTERVAL_UNITS.map((unit) => `${signed(value[unit])} ${unit}`).join(' ')
      : undefined,
  point: (value) => (hasNumbers(value, ['x', 'y']) ? `(${value.x},${value.y})` : undefined),
  circle: (value) =>
    hasNumbers(value, ['x', 'y', 'radius']) ? `<(${value.x},${value.y}),${value.radius}>` : undefined,
  hstore: (value) =>
    Object.entries(value)
      .map(
        ([name, item]) =>
          `${hstoreText(name)}=>${item === null ? 'NULL' : hstoreText(typeof item === 'object' ? toJson(item) : String(item))}`,
      )
      .join(','),
};

/** Sequelize reads two quotes as one, so a run of them is doubled. */
const hstoreText = (text: string) => inQuotes(text.replace(/''+/g, '$&$&'));

/** Under the SQL standard's interval style, one leading sign would apply to every part. */
const signed = (number: unknown = 0) => (Number(number) < 0 ? String(number) : `+${number}`);

export const isArrayType = ({ kind, element }: CatalogType): boolean => kind === 'b' && element !== undefined;
export const isJsonType = ({ name }: CatalogType): boolean => name === 'json' || name === 'jsonb';

const toJson = (value: unknown) => JSON.stringify(value, (_, item) => (typeof item === 'bigint' ? String(item) : item));

function isJsonText(text: string): boolean {
  try {
    JSON.parse(text);
    return true;
  } catch {
    return false;
  }
}

/** Text that is JSON already stands for itself, since the model then takes the column for one of text, or the reverse. */
export const jsonText = (value: unknown): string =>
  typeof value === 'string' && isJsonText(value) ? value : toJson(value);

/** A value as the text of a type from the catalog, whatever the model declares. `format` writes a time. */
export function catalogTypeText(type: CatalogType, value: unknown, format: (date: Date) => string): string {
  const { name, element } = type;
  if (isJsonType(type)) return jsonText(value);
  if (typeof value !== 'object' || value === null) return primitiveText(name, value);
  if (value instanceof Date) return format(value);
  if (value instanceof Uint8Array) {
    return name === 'bytea' ? `\\x${Buffer.from(value).toString('hex')}` : Buffer.from(value).toString();
  }
  if (!Array.isArray(value) || !element) return objectForms[name]?.(value as Values) ?? toJson(value);
  const quoted = (item: unknown) =>
    inQuotes(isJsonType(element) ? toJson(item) : catalogTypeText(element, item, format));
  if (type.kind === 'r') return rangeText(value, quoted);
  const items = value.map((item) => {
    if (item === null) return 'NULL';
    const isSubarray = Array.isArray(item) && !isJsonType(element) && !element.element;
    return isSubarray ? catalogTypeText(type, item, format) : quoted(item);
  });
  return `{${items.join(element.listable ? ',' : ';')}}`;
}

function primitiveText(typeName: string, value: unknown): string {
  if (typeof value === 'boolean' && /^(int|numeric|bit)/.test(typeName)) return value ? '1' : '0';
  return Object.is(value, -0) ? '-0' : String(value);
}

/** A bound is `{ value, inclusive }`, or a bare value: the lower is then inclusive, and the upper is not. */
export function rangeText(bounds: unknown[], quoted: (value: unknown) => string): string {
  const [lower, upper] = bounds.map((item, index) =>
    isPlainObject(item) ? item : { value: item, inclusive: index === 0 },
  );
  if (!lower || !upper) return 'empty';
  const text = ({ value }: Values) => (value === null ? '' : quoted(value));
  return `${lower.inclusive ? '[' : '('}${text(lower)},${text(upper)}${upper.inclusive ? ']' : ')'}`;
}

/** Reads PostgreSQL's text for a range into the form that Sequelize gives. */
export function parseRange(text: string, bound: (text: string) => unknown): unknown {
  if (text === 'empty') return [];
  const [, open, lower = '', upper = '', close] = /^([[(])"?([^",]*)"?,"?([^",]*)"?([\])])$/.exec(text) ?? [];
  if (!open) return text;
  const read = (boundText: string) => {
    if (boundText === '') return null;
    return /^-?infinity$/.test(boundText) ? Number(boundText.replace('i', 'I')) : bound(boundText);
  };
  return [
    { value: read(lower), inclusive: open === '[' },
    { value: read(upper), inclusive: close === ']' },
  ];
}
