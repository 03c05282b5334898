import { test } from 'vitest';
import { openPaths } from './paths-agree.js';
import { checkProperty } from './property.js';

const property = await openPaths();

test('a call has the same outcome on every path', () => checkProperty(property, 10), 120_000);
