import { print } from '../../report/output.js';
import type { Suite } from '../suite.js';
import { heapWhileWalking } from './heap.js';
import { startUp } from './start-up.js';
import { tableSize } from './table-size.js';

export const scale: Suite = async (databases, options) => {
  print('## Scale');
  for (const part of [heapWhileWalking, tableSize, startUp]) await part(databases, options);
};
