import type { AnyTRPCRouter } from '@trpc/server';
import { t } from '../trpc.js';
import { overHttp } from './http.js';

export interface Request {
  /** A procedure under `posts`. */
  procedure: string;
  input: unknown;
  mutates?: boolean;
}

/** A way to reach a router. Both methods reject if the call fails. */
export interface Transport {
  call(request: Request): Promise<unknown>;
  /** As `call`, without decoding the answer: that is a client's work, and would blur the servers' differences. */
  send(request: Request): Promise<unknown>;
  close(): Promise<void>;
}

async function throughCaller(router: AnyTRPCRouter): Promise<Transport> {
  // The routers' types differ, and requests name their procedures at run time.
  const { posts } = t.createCallerFactory(router)({}) as {
    posts?: Record<string, (input: unknown) => Promise<unknown>>;
  };
  const call = ({ procedure, input }: Request) =>
    posts?.[procedure]?.(input) ?? Promise.reject(new Error(`There is no procedure ${procedure}`));
  return { call, send: call, close: async () => {} };
}

export const transports = {
  caller: { label: 'Through `createCaller`', open: throughCaller },
  http: { label: 'Over HTTP with superjson', open: overHttp },
};

export type TransportName = keyof typeof transports;
export const transportNames = Object.keys(transports) as TransportName[];
