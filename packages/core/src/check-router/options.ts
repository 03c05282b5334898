import { scopeOf } from '../model/internals.js';
import type { Entity } from '../resource/entity.js';
import { exposedSecrets, secretsMessage } from '../resource/policy/secrets.js';
import type { ResourceInfo } from '../resource/resource.js';
import { type CheckedRouter, offers, SORTS } from './checked-router.js';
import { compareText, type Finding } from './finding.js';

/** One way in which clients can read a secret. */
interface Exposure {
  resource: ResourceInfo;
  path: string;
}

/** The model and the attribute that a path such as `author.token` or `tags.through.token` ends at. */
function fieldAt(entity: Entity & { through?: Entity }, path: string): string {
  const [step = '', ...rest] = path.split('.');
  const next = entity.relations.get(step) ?? (step === 'through' ? entity.through : undefined);
  return next && rest.length > 0 ? fieldAt(next, rest.join('.')) : `${entity.table.name}.${path}`;
}

const nameOf = ({ resource, path }: Exposure) => `${resource.table.name}.${path}`;
const depthOf = ({ path }: Exposure) => path.split('.').length;

/** One finding for each model's field, under the shortest path that leads to it. */
export function secrets(routers: CheckedRouter[]): Finding[] {
  const byField = new Map<string, Exposure[]>();
  for (const { declared: resource } of routers) {
    for (const path of exposedSecrets(resource)) {
      const field = fieldAt(resource, path);
      byField.set(field, [...(byField.get(field) ?? []), { resource, path }]);
    }
  }
  return [...byField.values()].map((exposures) => {
    const nearest = exposures.toSorted((a, b) => depthOf(a) - depthOf(b) || compareText(nameOf(a), nameOf(b)));
    const { resource, path } = nearest[0] as Exposure;
    const others = [...new Set(nearest.map(nameOf))].slice(1);
    const also = others.length > 0 ? ` They can also read it as ${others.join(', ')}.` : '';
    const message = secretsMessage(resource, [path]) + also;
    return { code: 'EXPOSED_SECRET', severity: 'warning', model: resource.table.name, field: path, message };
  });
}

export function ignoredOrder(router: CheckedRouter): Finding[] {
  const { table, options } = router.resource;
  const order = [scopeOf(table.model).order ?? []].flat();
  if (order.length === 0 || options.defaultOrderBy || !offers(router, SORTS)) return [];
  const message = `The scope of ${table.name} has an order, which routers ignore. Give the router that order as defaultOrderBy.`;
  return [{ code: 'IGNORED_ORDER', severity: 'warning', model: table.name, message }];
}
