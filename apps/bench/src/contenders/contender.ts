import type { AnyTRPCRouter } from '@trpc/server';

/** A router on a pool of its own. All have the library's procedure names, and take the same inputs. */
export interface Contender {
  router: AnyTRPCRouter & { posts: object };
  close(): Promise<void>;
}
