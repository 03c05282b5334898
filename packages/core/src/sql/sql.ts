import { BoundedCache, stringBytes } from '../util/bounded-cache.js';

/** Stands for a parameter in a piece of SQL. PostgreSQL allows this character nowhere in a statement. */
const SLOT = '\0';
const NONE: readonly Parameter[] = [];

/** A value that travels beside the text. One that is used twice in a statement is sent once. */
interface Parameter {
  readonly value: unknown;
}

const READS_OTHER_ROWS = 1;
const NEEDS_FRESH_PLAN = 2;
const HAS_SHORTENED_LABEL = 4;
const HAS_CLIENT_FILTER = 8;

/** A piece of SQL: its text and its values, together. A plain string becomes one only through `raw` or `param`. */
class Sql {
  constructor(
    readonly text: string,
    readonly parameters: readonly Parameter[],
    /** The bits above. A whole has those of all its pieces. */
    readonly traits = 0,
    /** See `preparable`. */
    readonly isPreparable = false,
  ) {}

  /** See `readingOtherRows`. */
  get readsOtherRows(): boolean {
    return (this.traits & READS_OTHER_ROWS) !== 0;
  }

  /** See `needingFreshPlan`. */
  get needsFreshPlan(): boolean {
    return (this.traits & NEEDS_FRESH_PLAN) !== 0;
  }

  /** See `withShortenedLabel`. */
  get hasShortenedLabel(): boolean {
    return (this.traits & HAS_SHORTENED_LABEL) !== 0;
  }

  toString(): never {
    throw new TypeError('SQL cannot be part of a string: use the sql tag');
  }
}

export type { Sql };

/** Text that is trusted to be SQL: a keyword of ours, a quoted name, or what Sequelize has rendered. */
export function raw(text: string): Sql {
  if (text.includes(SLOT)) throw new TypeError('SQL cannot hold the character U+0000');
  return new Sql(text, NONE);
}

/** A value as a parameter of no type, which PostgreSQL reads as the type of whatever it meets. */
export const param = (value: unknown): Sql => new Sql(SLOT, [{ value }]);

/** A name of our own making, such as a result column's. */
export const label = (name: string): Sql => raw(`"${name.replaceAll('"', '""')}"`);

export const EMPTY = raw('');
export const NULL = raw('NULL');

/** Puts pieces of SQL together. */
export function sql(texts: TemplateStringsArray, ...pieces: Sql[]): Sql {
  let text = texts[0] as string;
  for (let index = 0; index < pieces.length; index++) text += textOf(pieces[index]) + texts[index + 1];
  return new Sql(text, parametersOf(pieces), traitsOf(pieces));
}

export function join(pieces: readonly Sql[], separator: ', ' | ' AND ' | ' OR ' | ' UNION ALL ' | '' = ', '): Sql {
  let text = '';
  for (let index = 0; index < pieces.length; index++) text += (index > 0 ? separator : '') + textOf(pieces[index]);
  return new Sql(text, parametersOf(pieces), traitsOf(pieces));
}

function traitsOf(pieces: readonly Sql[]): number {
  let traits = 0;
  for (const piece of pieces) traits |= piece.traits;
  return traits;
}

function textOf(piece: unknown): string {
  if (piece instanceof Sql) return piece.text;
  throw new TypeError(`Expected SQL, not a ${typeof piece}: use param for a value`);
}

function parametersOf(pieces: readonly Sql[]): readonly Parameter[] {
  let only = NONE;
  let all: Parameter[] | undefined;
  for (const { parameters } of pieces) {
    if (parameters.length === 0) continue;
    if (only === NONE) only = parameters;
    else {
      all ??= [...only];
      for (const parameter of parameters) all.push(parameter);
    }
  }
  return all ?? only;
}

/** Lets another renderer, such as Sequelize's, write the text. It gets a `slot` to put in the place of each piece. */
export function rendered(render: (slot: (piece: Sql) => string) => string): Sql {
  const pieces: Sql[] = [];
  const text = render((piece) => `${SLOT}${pieces.push(piece) - 1}${SLOT}`);
  const parts = text.split(SLOT).map((part, index) => (index % 2 ? (pieces[Number(part)] as Sql) : raw(part)));
  return join(parts, '');
}

/** Changes the text of a piece, but not its parameters or their order. */
export const rewritten = ({ text, parameters, traits }: Sql, change: (text: string) => string): Sql =>
  new Sql(change(text), parameters, traits);

/**
 * Marks SQL whose value may depend on other rows than the one at hand: a subquery of ours, or any SQL of the app's,
 * since even a plain function call can run a query. A write's RETURNING sees those rows as they were before the write,
 * and a condition that has waited for a row lock sees them as they were before the wait.
 */
export const readingOtherRows = ({ text, parameters, traits }: Sql): Sql =>
  new Sql(text, parameters, traits | READS_OTHER_ROWS);

/**
 * Marks SQL that brings the app's own expressions into a plan, as a table does its row policies. PostgreSQL calls an
 * IMMUTABLE function while it plans, so if one wrongly reads a setting, a kept plan would serve that tenant to the next.
 */
export const needingFreshPlan = ({ text, parameters, traits }: Sql): Sql =>
  new Sql(text, parameters, traits | NEEDS_FRESH_PLAN);

/** Marks SQL that has a result column under a short name, for which the runner must put back the attribute's. */
export const withShortenedLabel = ({ text, parameters, traits }: Sql): Sql =>
  new Sql(text, parameters, traits | HAS_SHORTENED_LABEL);

/** Marks SQL that the app has written, which may read anything. */
export const fromApp = (piece: Sql): Sql => needingFreshPlan(readingOtherRows(piece));

/** Marks a client's filter or search. Those come in endless shapes, so no statement that holds one is prepared. */
export const fromClient = ({ text, parameters, traits }: Sql): Sql =>
  new Sql(text, parameters, traits | HAS_CLIENT_FILTER);

/** Marks a statement whose best plan does not depend on its values, so that PostgreSQL may keep one plan for all. */
export const preparable = ({ text, parameters, traits }: Sql): Sql =>
  new Sql(text, parameters, traits, (traits & HAS_CLIENT_FILTER) === 0);

export const hasValues = ({ parameters }: Sql): boolean => parameters.length > 0;

/** The value of a piece that is one parameter and nothing else, or `null` for `NULL`. Any other SQL has none. */
export function bareValue({ text, parameters }: Sql): unknown {
  if (text === SLOT) return parameters[0]?.value;
  return text === 'NULL' ? null : undefined;
}

/** The same for two pieces with equal text and equal values. */
export const fingerprint = ({ text, parameters }: Sql): string =>
  text + JSON.stringify(parameters.map(({ value }) => String(value)));

/** A statement as the driver takes it. */
export interface CompiledSql {
  text: string;
  values: unknown[];
}

/** The texts of preparable statements, with the slots numbered. */
const numberedTexts = new BoundedCache<string>({
  maxEntries: 2000,
  maxBytes: 16_000_000,
  maxEntryBytes: 80_000,
  bytesOf: stringBytes,
});

/** Turns the slots into `$1`, `$2` and so on. A parameter that is used twice gets one number. */
export function compile({ text, parameters, isPreparable }: Sql): CompiledSql {
  const values: unknown[] = [];
  // Searching a short list is quicker than making a map.
  const seen = parameters.length > 32 ? new Map<Parameter, number>() : undefined;
  const numbers: number[] = [];
  for (const [index, parameter] of parameters.entries()) {
    const earlier = seen ? seen.get(parameter) : numbers[parameters.indexOf(parameter)];
    const number = earlier ?? values.push(parameter.value);
    seen?.set(parameter, number);
    numbers[index] = number;
  }
  if (!isPreparable) return { text: numberSlots(text, numbers), values };
  // A statement that recurs is looked up again by each connection, which is quick for a string that is hashed already.
  const key = values.length === numbers.length ? text : `${numbers}${text}`;
  return { text: numberedTexts.get(key) ?? numberedTexts.set(key, numberSlots(text, numbers)), values };
}

function numberSlots(text: string, numbers: number[]): string {
  let next = 0;
  return text.replaceAll(SLOT, () => `$${numbers[next++]}`);
}
