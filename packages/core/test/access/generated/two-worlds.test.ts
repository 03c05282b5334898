import { test } from 'vitest';
import { checkProperty } from './property.js';
import { openTwoWorlds } from './two-worlds.js';

const property = await openTwoWorlds();

test('no call tells of, or changes, what a policy keeps from its caller', () => checkProperty(property, 10), 120_000);
