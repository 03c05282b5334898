import { initTRPC, TRPCError } from '@trpc/server';
import type { CreateHTTPContextOptions } from '@trpc/server/adapters/standalone';
import superjson from 'superjson';
import { crudErrorFormatter } from 'trpc-sequelize';

/** The demo has no sign-in, so a caller names its tenant in the URL. A real app must take it from the session. */
export function createContext({ req }: CreateHTTPContextOptions) {
  const org = new URL(req.url ?? '/', 'http://localhost').searchParams.get('org') ?? '';
  return { orgId: /^\d{1,9}$/.test(org) ? Number(org) : undefined };
}

export const t = initTRPC.context<typeof createContext>().create({
  transformer: superjson,
  errorFormatter: crudErrorFormatter,
  isDev: false, // Keeps stack traces out of responses.
});

export const tenantProcedure = t.procedure.use(({ ctx: { orgId }, next }) => {
  if (orgId === undefined) throw new TRPCError({ code: 'UNAUTHORIZED', message: 'Name a tenant, as in ?org=1' });
  return next({ ctx: { orgId } });
});
