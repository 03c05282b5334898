import { deepStrictEqual } from 'node:assert';

/** A figure means nothing if the answer is wrong, so a difference ends the run. */
export function expectEqual(actual: unknown, expected: unknown, subjects: string): void {
  try {
    // The copies have plain prototypes, which is all that a client could see.
    deepStrictEqual(structuredClone(actual), structuredClone(expected));
  } catch (error) {
    throw new Error(`${subjects} differ.\n${(error as Error).message.slice(0, 4000)}`);
  }
}
