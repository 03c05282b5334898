import { initTRPC } from '@trpc/server';
import superjson from 'superjson';

export interface Context {
  /** Whom a call is for. Only routers with a scope or row security look at it. */
  tenant?: number;
}

export const t = initTRPC.context<Context>().create({ transformer: superjson });
