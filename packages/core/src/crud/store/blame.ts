import { type Blame, type DriverError, translate } from '../../errors/translate.js';
import type { Column } from '../../model/column.js';
import { isOver } from '../../model/conflict.js';
import type { Resource } from '../../model/resource.js';
import type { Draft } from './draft.js';

/** Runs a step of a write, and points its failure at the row and the fields of the input that caused it. */
export async function blaming<T>(resource: Resource, drafts: Draft[], step: () => Promise<T>): Promise<T> {
  try {
    return await step();
  } catch (error) {
    throw translate(error, blame(resource, drafts));
  }
}

export const mayName = ({ fields, writable }: Resource, { name }: Column): boolean =>
  fields.has(name) || writable.has(name);

/** The columns of a constraint that its error names. A client cannot mend an assigned one, so any other comes first. */
export function culprits(resource: Resource, columns: Column[], assigned: string[] = []): Column[] {
  const named = columns.filter((column) => mayName(resource, column));
  const sent = named.filter(({ name }) => !assigned.includes(name));
  return sent.length > 0 ? sent : named;
}

function blame(resource: Resource, drafts: Draft[]): Blame {
  const { table } = resource;
  return {
    attribute(name) {
      const path = drafts[0]?.path ?? '';
      const column = table.columns.get(name ?? '');
      if (!column) return path;
      return mayName(resource, column) ? `${path}.${column.name}` : undefined;
    },
    statement(error) {
      const columns = columnsOf(error, resource, drafts);
      const draft = drafts.length === 1 ? drafts[0] : draftOf(error, columns ?? [], drafts);
      const named = culprits(resource, columns ?? [], drafts[0]?.assigned);
      const isRow = draft && draft.path !== 'data';
      const paths =
        named.length > 0 ? named.map(({ name }) => `${draft?.path ?? 'data'}.${name}`) : isRow ? [draft.path] : [];
      const isLink = [...resource.relations.values()].some(
        ({ kind, parentKey }) => kind === 'belongsTo' && columns?.includes(parentKey),
      );
      return { paths, message: messageOf(error, resource, columns ?? []), notFound: error.code === '23503' && isLink };
    },
  };
}

/** PostgreSQL's detail, in any language, has the form `(a, lower(b))=(1, x)`. */
const keyDetail = (error: DriverError) =>
  /^[^(]*\((.*?)\)=\((.*)\)/s.exec(error.code === '23514' ? '' : (error.detail ?? ''));

function columnsOf(error: DriverError, { table }: Resource, drafts: Draft[]): Column[] | undefined {
  if (error.column) return table.stored.filter(({ field }) => field === error.column);
  const names = keyDetail(error)?.[1]?.match(/"[^"]+"|(?<![:\w])\w+\b(?!\()/g);
  if (names) return names.flatMap((name) => table.stored.filter(({ field }) => field === name.replaceAll('"', '')));
  if (error.constraint)
    return table.stored.filter(({ field }) => error.constraint === `${table.model.tableName}_${field}_check`);
  return table.stored.filter((column) => drafts.some((draft) => isQuoted(error, draft, column)));
}

const textOf = ({ instance }: Draft, { name, type }: Column) => {
  const value = instance.getDataValue(name);
  return value === null || value === undefined ? undefined : type.text(value);
};

const isQuoted = (error: DriverError, draft: Draft, column: Column) =>
  typeof draft.instance.getDataValue(column.name) === 'string' && error.message.includes(`"${textOf(draft, column)}"`);

/** Which row of a statement failed, judged by the values that PostgreSQL repeats. */
function draftOf(error: DriverError, columns: Column[], drafts: Draft[]): Draft | undefined {
  if (error.column) return drafts.find((draft) => columns.some((column) => textOf(draft, column) === undefined));
  const values = keyDetail(error)?.[2];
  if (values !== undefined) {
    const matching = (fold: (text: string) => string) =>
      drafts.findLast((draft) => fold(columns.map((column) => textOf(draft, column)).join(', ')) === fold(values));
    return matching((text) => text) ?? matching((text) => text.toLowerCase());
  }
  if (!error.constraint) return drafts.find((draft) => columns.some((column) => isQuoted(error, draft, column)));

  // A failed CHECK lists the whole row, with long values cut short.
  const row = `, ${/\((.*)\)/s.exec(error.detail ?? '')?.[1]}, `;
  const isListed = (value: unknown) =>
    (typeof value !== 'string' && !Number.isInteger(value)) ||
    String(value).length > 16 ||
    row.includes(`, ${value}, `);
  const candidates = drafts.filter(({ instance }) => Object.values(instance.dataValues).every(isListed));
  return candidates.length === 1 ? candidates[0] : undefined;
}

function messageOf({ code, constraint }: DriverError, resource: Resource, columns: Column[]): string | undefined {
  const { table } = resource;
  if (code === '23505') {
    return table.uniques.find((unique) => unique.message && isOver(unique, columns))?.message;
  }
  const hidden = table.stored.filter((column) => !mayName(resource, column));
  const squeezed = (name: string) => name.toLowerCase().replaceAll('_', '');
  const isTelling = hidden.some(({ field }) => squeezed(constraint ?? '').includes(squeezed(field)));
  return code === '23514' && constraint && !isTelling ? `The value fails the check "${constraint}"` : undefined;
}
