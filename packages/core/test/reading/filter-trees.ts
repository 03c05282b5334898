// Random filters, and their evaluation in memory.
import fc from 'fast-check';

export const text = fc.constantFrom('', 'a', 'ab', 'Ab', 'b%', 'b_', '\\');
export const number = fc.integer({ min: 0, max: 3 });
export const maybe = <T>(value: fc.Arbitrary<T>) => fc.option(value, { freq: 4 });
export const idUpTo = (max: number) => fc.integer({ min: 1, max });
export const table = (size: number, fields: any) =>
  fc
    .array(fc.record<any>(fields), { minLength: size, maxLength: size })
    .map((rows) => rows.map((row, index) => ({ ...row, id: index + 1 })));

/** An object with one or two of the given entries. */
export const someOf = (entries: Record<string, fc.Arbitrary<unknown>>) =>
  fc
    .array(fc.oneof(...Object.entries(entries).map(([key, value]) => value.map((item) => [key, item]))), {
      minLength: 1,
      maxLength: 2,
    })
    .map(Object.fromEntries);
export const scalar = (value: fc.Arbitrary<unknown>, more: Record<string, fc.Arbitrary<unknown>>) => {
  const list = fc.array(maybe(value), { maxLength: 3 });
  return fc.oneof(
    maybe(value),
    someOf({ eq: maybe(value), ne: maybe(value), in: list, notIn: list, isNull: fc.boolean(), ...more }),
  );
};
export const textFilter = scalar(text, {
  contains: text,
  startsWith: text,
  endsWith: text,
  caseInsensitive: fc.boolean(),
});
export const numberFilter = scalar(number, { lt: number, lte: number, gt: number, gte: number });

export function tree(fields: Record<string, fc.Arbitrary<unknown>>, depth: number): fc.Arbitrary<any> {
  if (depth === 0) return someOf(fields);
  const inner = fc.oneof({ arbitrary: tree(fields, depth - 1), weight: 12 }, fc.constant({}));
  const list = fc.array(inner, { maxLength: 3 });
  return fc.oneof(someOf(fields), someOf({ AND: list, OR: list, NOT: inner }));
}
export const toMany = (filter: fc.Arbitrary<unknown>) => someOf({ some: filter, none: filter, every: filter });

const calendars = new Map<string, Intl.DateTimeFormat>();

function dayOf(time: number, timeZone = 'UTC'): string {
  if (!calendars.has(timeZone)) calendars.set(timeZone, new Intl.DateTimeFormat('sv', { timeZone }));
  return calendars.get(timeZone)!.format(time);
}

function valueAt(json: any, [step, ...rest]: (string | number)[]): unknown {
  if (step === undefined) return json ?? null;
  if (Array.isArray(json)) return /^-?\d+$/.test(`${step}`) ? valueAt(json.at(Number(step)), rest) : null;
  return typeof json === 'object' ? valueAt(json?.[step], rest) : null;
}

function passes(stored: any, test: any): boolean {
  if (test === null || typeof test !== 'object') return stored === test;
  if (test.path) {
    const { path, ...operators } = test;
    return passes(valueAt(stored, path), operators);
  }
  const fold = (item: any): any => {
    if (Array.isArray(item)) return item.map(fold);
    return test.caseInsensitive && typeof item === 'string' ? item.toLowerCase() : item;
  };
  const value = stored instanceof Date ? stored.getTime() : fold(stored);
  const whenSet = (check: (operand: any) => boolean) => (operand: any) => value !== null && check(operand);
  const whenAlike = (check: (operand: any) => boolean) => (operand: any) =>
    typeof value === typeof operand && check(operand);
  const checks: Record<string, (operand: any) => boolean> = {
    caseInsensitive: () => true,
    timeZone: () => true,
    day: whenSet((operand) => dayOf(value, test.timeZone) === operand),
    fromDay: whenSet((operand) => dayOf(value, test.timeZone) >= operand),
    toDay: whenSet((operand) => dayOf(value, test.timeZone) <= operand),
    eq: (operand) => value === operand,
    ne: (operand) => value !== operand,
    in: (operand) => operand.includes(value),
    notIn: (operand) => !operand.includes(value),
    isNull: (operand) => operand === (value === null),
    lt: whenAlike((operand) => value < operand),
    lte: whenAlike((operand) => value <= operand),
    gt: whenAlike((operand) => value > operand),
    gte: whenAlike((operand) => value >= operand),
    contains: whenAlike((operand) => value.includes(operand)),
    startsWith: whenAlike((operand) => value.startsWith(operand)),
    endsWith: whenAlike((operand) => value.endsWith(operand)),
    has: whenSet((operand) => value.includes(operand)),
    hasSome: whenSet((operand) => operand.some((item) => value.includes(item))),
    hasEvery: (operand) => operand.every((item) => value?.includes(item)),
  };
  return Object.entries(test).every(([operator, operand]) => checks[operator]!(fold(operand)));
}

export function matches(row: any, where: any): boolean {
  return Object.entries<any>(where).every(([key, test]) => {
    if (key === 'AND') return test.every((item) => matches(row, item));
    if (key === 'OR') return test.some((item) => matches(row, item));
    if (key === 'NOT') return !matches(row, test);
    if (['author', 'manager', 'profile'].includes(key))
      return test === null ? !row[key] : Boolean(row[key]) && matches(row[key], test);
    if (key !== 'tags' && key !== 'comments') return passes(row[key], test);
    const count = (inner: any) => row[key].filter((item) => matches(item, inner)).length;
    return (
      (!test.some || count(test.some) > 0) &&
      (!test.none || count(test.none) === 0) &&
      (!test.every || count(test.every) === row[key].length)
    );
  });
}
