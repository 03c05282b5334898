import type { TRPCClient } from '@trpc/client';
import type { AnyTRPCRouter } from '@trpc/server';
import type { TypedClient } from './types.js';

/**
 * Returns the same client, with result types that follow each call: `include` makes relations present, `select`
 * picks fields, and `paginationType` picks the kind of page.
 *
 * @example
 * const api = typedClient(trpc);
 * const post = await api.posts.get.query({ id: 1, select: ['title'], include: { tags: true } });
 * // { title: string; tags: { id: number; name: string }[] }
 */
export function typedClient<TRouter extends AnyTRPCRouter>(client: TRPCClient<TRouter>): TypedClient<TRouter>;
export function typedClient(client: unknown): unknown {
  return client;
}
