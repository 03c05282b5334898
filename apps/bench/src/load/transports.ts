import type { AnyTRPCRouter } from '@trpc/server';
import { t } from '../trpc.js';
import { overHttp } from './http.js';

export interface Request {
  /** A procedure under `posts`. */
  procedure: string;
  input: unknown;
  mutates?: boolean;
  /** Goes into the context, but only through `createCaller`. */
  tenant?: number;
}

/** A way to reach a router. Both methods reject if the call fails. */
export interface Transport {
  call(request: Request): Promise<unknown>;
  /** As `call`, without decoding the answer: that is a client's work, and would blur the servers' differences. */
  send(request: Request): Promise<unknown>;
  close(): Promise<void>;
}

type Posts = Record<string, (input: unknown) => Promise<unknown>>;

async function throughCaller(router: AnyTRPCRouter): Promise<Transport> {
  const createCaller = t.createCallerFactory(router);
  // Making a caller is tRPC's work, and would blur the routers' differences.
  const callers = new Map<number | undefined, Posts | undefined>();
  const postsOf = (tenant: number | undefined) => {
    // The routers' types differ, and requests name their procedures at run time.
    if (!callers.has(tenant)) callers.set(tenant, (createCaller({ tenant }) as { posts?: Posts }).posts);
    return callers.get(tenant);
  };
  const call = ({ procedure, input, tenant }: Request) =>
    postsOf(tenant)?.[procedure]?.(input) ?? Promise.reject(new Error(`There is no procedure ${procedure}`));
  return { call, send: call, close: async () => {} };
}

/** With `relay`, it is the database that is further away: see `withHeat`. */
export const transports = { caller: throughCaller, http: overHttp, relay: throughCaller };

export type TransportName = keyof typeof transports;
export const transportNames = Object.keys(transports) as TransportName[];
