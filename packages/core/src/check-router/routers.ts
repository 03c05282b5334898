import type { AnyTRPCProcedure, AnyTRPCRouter } from '@trpc/server';
import { generated } from '../crud/generated-procedures.js';
import type { Service } from '../crud/service.js';
import { type ProcedureName, writeProcedures } from '../resource/procedures.js';

/** A generated router, with those of its procedures that clients can reach. */
export interface Mounted {
  service: Service;
  procedures: Set<ProcedureName>;
}

/** The generated routers that are nested or merged in a router. */
export async function generatedIn(root: AnyTRPCRouter): Promise<Mounted[]> {
  if (root?._def?.router !== true) {
    throw new TypeError('checkRouter expects a tRPC router, such as t.router() or createCrudRouter() returns');
  }
  const found = new Map<Service, Set<ProcedureName>>();
  // The loop also visits what is added during it, and each only once, even if lazy routers form a cycle.
  const routers = new Set([root]);
  for (const { _def } of routers) {
    for (const [path, procedure] of Object.entries<AnyTRPCProcedure>(_def.procedures)) {
      const origin = generated.get(procedure);
      if (!origin) continue;
      const alike = origin.procedures.filter(
        (name) => writeProcedures.has(name) === (procedure._def.type === 'mutation'),
      );
      // One that the app has mounted under a name of its own could be any of its kind.
      const named = alike.filter((name) => name === path.split('.').at(-1));
      found.set(origin.service, new Set([...(found.get(origin.service) ?? []), ...(named.length > 0 ? named : alike)]));
    }
    // Unlike `load`, `ref` leaves the parent router as it is.
    for (const { ref } of Object.values(_def.lazy ?? {})) routers.add(await ref());
  }
  return [...found].map(([service, procedures]) => ({ service, procedures }));
}
