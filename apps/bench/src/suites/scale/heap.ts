import { ours } from '../../contenders/ours.js';
import { integer, table } from '../../report/format.js';
import { print, progress } from '../../report/output.js';
import { expectEqual } from '../expect-equal.js';
import type { Suite } from '../suite.js';

const SAMPLES = 5;
const ITEMS_PER_PAGE = 100;

/** After a full collection, what is left is what the walk retains. */
function liveHeap(): string {
  if (!globalThis.gc) throw new Error('Measuring the heap needs `node --expose-gc`');
  globalThis.gc();
  return (process.memoryUsage().heapUsed / 2 ** 20).toFixed(1);
}

export const heapWhileWalking: Suite = async (databases, { rows }) => {
  const { posts, close } = ours(await databases.posts(rows));
  try {
    const samples: [walked: string, heap: string][] = [];
    let walked = 0;
    let cursor: string | null = null;
    do {
      const page: Awaited<ReturnType<typeof posts.cursorPaginate>> = await posts.cursorPaginate({
        cursor,
        itemsPerPage: ITEMS_PER_PAGE,
      });
      // Newest first is the keys in descending order, so a skipped or repeated row shows without a list of them.
      for (const { id } of page.data)
        if (id !== rows - walked++) throw new Error(`The walk met post ${id} out of turn`);
      cursor = page.pagination.nextCursor;
      if (walked >= (rows * samples.length) / SAMPLES) {
        progress('scale, walking all rows', integer(walked));
        samples.push([integer(walked), liveHeap()]);
      }
    } while (cursor);
    expectEqual(walked, rows, 'The rows walked and the rows seeded');
    print(
      `One walk over all posts, in cursor pages of ${ITEMS_PER_PAGE}:`,
      table(
        ['Rows walked', ...samples.map(([count]) => count)],
        [['Live heap, MiB', ...samples.map(([, heap]) => heap)]],
      ),
    );
  } finally {
    await close();
  }
};
