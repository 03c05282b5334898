import type { Databases } from '../data/databases.js';
import type { Options } from '../options.js';

/** Measures, and prints its tables as they are ready. It throws if any answer is wrong. */
export type Suite = (databases: Databases, options: Options) => Promise<void>;
