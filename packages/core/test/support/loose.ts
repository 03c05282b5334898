import { expect } from 'vitest';
import { CrudError, createCrud, createCrudRouter } from '../../src/index.js';

// Most tests are about the run time, and send what the types would refuse. The types have tests of their own.

export const crudOf = (model: any, options?: any): any => (createCrud as any)(model, options);
export const routerOf = (source: any, options?: any): any => (createCrudRouter as any)(source, options);

/** The error that a call fails with. */
export async function failure(call: Promise<unknown>): Promise<CrudError> {
  const outcome = await call.then(
    (value) => ({ resolved: value }),
    (error) => error,
  );
  expect(outcome).toBeInstanceOf(CrudError);
  return outcome;
}

/** A failure's error code, followed by the paths of its fields. */
export async function refusal(call: Promise<unknown>): Promise<string[]> {
  const { errorCode, fields } = await failure(call);
  return [errorCode, ...fields.map(({ path }) => path)];
}

export const pluck = (rows: any[], field = 'id') => rows.map((row) => row[field]);

/** Follows cursors to the end, and returns the rows in their normal order. */
export async function walk(fetch: (input: any) => Promise<any>, input: any = {}, direction = 'forward') {
  const rows: any[] = [];
  let cursor: string | null = null;
  for (let pages = 0; pages < 5000; pages++) {
    const { data, pagination } = await fetch({ ...input, cursor, direction });
    if (direction === 'forward') rows.push(...data);
    else rows.unshift(...data);
    cursor = direction === 'forward' ? pagination.nextCursor : pagination.prevCursor;
    if (cursor === null) return rows;
  }
  throw new Error('The walk does not end');
}

/** A promise to settle from outside, for putting concurrent steps in order. */
export function latch() {
  let open!: () => void;
  const opened = new Promise<void>((resolve) => {
    open = resolve;
  });
  return { open, opened };
}
