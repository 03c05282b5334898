import { inspect } from 'node:util';
import fc from 'fast-check';
import { expect } from 'vitest';
import { openDatabase } from '../../support/database.js';
import { installParsers } from '../../support/parsers.js';
import { callsOf } from './calls.js';
import { replay } from './replay.js';
import { type World, worlds } from './worlds.js';

// The same calls go to twin databases: to one through the library, and to the other through `create`, `update`,
// `destroy`, `restore` and the finders. What is stored, what is returned and what the app's code saw must all agree.

type Run = Parameters<typeof worlds>[0] & { seed: number; numRuns: number };

/** Opens the twin databases, and resolves to a function that tests them on random models. Call it at the top level. */
export async function openTwins() {
  const ours = await openDatabase();
  const twin = await openDatabase();

  async function agree(world: World) {
    const uninstall = installParsers(world.parsers);
    const replays = [replay(world, ours, 'library'), replay(world, twin, 'sequelize')] as const;
    await Promise.allSettled(replays);
    uninstall();
    const [actual, expected] = await Promise.all(replays);
    for (const [index, { method, input }] of callsOf(world, 'client').entries()) {
      expect(actual[index], `Call ${index}: ${method}(${inspect(input, { depth: null })})`).toEqual(expected[index]);
    }
  }

  // Shrinking would take minutes, and the first call that differs is reported anyway.
  return ({ seed, numRuns, ...has }: Run) =>
    fc.assert(fc.asyncProperty(worlds(has), agree), { seed, numRuns, unbiased: true, endOnFailure: true });
}
