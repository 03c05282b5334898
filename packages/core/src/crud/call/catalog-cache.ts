import { type CatalogTable, catalogSql, readCatalogRow } from '../../catalog/catalog.js';
import { setsSearchPath } from '../../connection/internals.js';
import type { ResourceInfo } from '../../resource/resource.js';
import type { ResourceSource } from '../../resource/resource-source.js';
import { BoundedCache } from '../../util/bounded-cache.js';
import type { Call } from './call.js';

/** How long a migration can go unnoticed if no call fails for it. */
const FRESH_MS = 10_000;
const PATH_LIMITS = { maxEntries: 20_000, maxBytes: 16_000_000 };
/** The key is the catalog as JSON, which is long for a router with many wide tables. */
const CATALOG_LIMITS = { maxEntries: 32, maxBytes: 64_000_000 };
const RESTRICTED_LIMITS = { maxEntries: 128, maxBytes: 4_000_000 };

/** One state of the catalog, and the resource that it gives: whole, and as callers with some fields denied see it. */
interface CatalogState {
  catalog: (CatalogTable | undefined)[];
  resource: ResourceInfo;
  restricted: BoundedCache<ResourceInfo>;
}

/** A resource as the catalog describes it, for each search path. Tenants whose tables are alike share one. */
export class CatalogCache {
  private readonly byPath = new BoundedCache<{ description: CatalogState; readAt: number }>(PATH_LIMITS);
  private readonly byCatalog = new BoundedCache<CatalogState>(CATALOG_LIMITS);
  private readonly reading = new Map<string, Promise<CatalogState>>();

  constructor(readonly source: ResourceSource) {}

  /** Nothing if the call should `read`. Once the catalog is old, one call is told so, and the others go on with it. */
  known(call: Call): ResourceInfo | undefined {
    const entry = this.byPath.get(pathOf(call));
    const now = performance.now();
    if (!entry || now - entry.readAt < FRESH_MS) return entry && this.seenBy(call, entry.description);
    entry.readAt = now;
    return undefined;
  }

  /** Reads the catalog where the call's own statements go. */
  async read(call: Call): Promise<ResourceInfo> {
    const path = pathOf(call);
    // A call that holds a connection must not wait for one that needs a connection.
    if (call.level || this.byPath.has(path)) return this.seenBy(call, await this.query(call, path));
    const reading = this.reading.get(path) ?? this.query(call, path).finally(() => this.reading.delete(path));
    this.reading.set(path, reading);
    return this.seenBy(call, await reading);
  }

  expire(call: Call): void {
    const entry = this.byPath.get(pathOf(call));
    if (entry) entry.readAt = Number.NEGATIVE_INFINITY;
  }

  private seenBy({ denials }: Call, { catalog, resource, restricted }: CatalogState): ResourceInfo {
    if (!denials) return resource;
    const key = JSON.stringify(denials);
    return restricted.get(key) ?? restricted.set(key, this.source.describe(catalog, denials));
  }

  private async query(call: Call, path: string): Promise<CatalogState> {
    // Other calls may be waiting for this answer, so it is read even if this one's client has gone.
    const reader = call.with({ signal: undefined });
    const rows = await reader.select(catalogSql(this.source.tableNames, 'first'), { logging: false });
    const catalog = rows.map(readCatalogRow);
    const text = JSON.stringify(catalog);
    const fresh = () => ({
      catalog,
      resource: this.source.describe(catalog),
      restricted: new BoundedCache<ResourceInfo>(RESTRICTED_LIMITS),
    });
    const description = this.byCatalog.get(text) ?? this.byCatalog.set(text, fresh());
    // A table that is missing is about to be made, or else the call is about to fail.
    const readAt = catalog[0] ? performance.now() : Number.NEGATIVE_INFINITY;
    this.byPath.set(path, { description, readAt });
    return description;
  }
}

/** What decides which table a name means in this call. A search path can name the role, as `"$user"`. */
function pathOf({ scopes, settings, resource, parent }: Call): string {
  const searchPath = (setsSearchPath(resource.table.sequelize) && scopes.rootFind?.searchPath) || '';
  const chosen = parent ? pathOf(parent.call) + searchPath : searchPath;
  const deciding = settings?.filter(([name]) => name === 'role' || name === 'search_path');
  return deciding?.length ? chosen + JSON.stringify(deciding) : chosen;
}
