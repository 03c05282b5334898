export interface CacheLimits<V> {
  maxEntries: number;
  /** For the keys and the values together. */
  maxBytes: number;
  /** A larger entry is not kept, since it would push out many others. By default, a quarter of `maxBytes`. */
  maxEntryBytes?: number;
  /** Without it only the keys count, which suits values whose size no input decides. */
  bytesOf?(value: V): number;
}

interface Entry<V> {
  key: string;
  value: V;
  bytes: number;
  older: Entry<V> | undefined;
  newer: Entry<V> | undefined;
}

/** The most that a string's characters take in memory. */
export const stringBytes = (text: string): number => 2 * text.length;

/**
 * A cache that evicts its least recently used (LRU) entries.
 *
 * The order is a linked list, since moving a key to the end of a `Map` on each read costs several lookups. The package
 * `lru-cache` allocates for all its entries at once, and each router has several caches that stay nearly empty.
 */
export class BoundedCache<V> {
  private readonly entries = new Map<string, Entry<V>>();
  private oldest: Entry<V> | undefined;
  private newest: Entry<V> | undefined;
  private bytes = 0;

  constructor(private readonly limits: CacheLimits<V>) {}

  get(key: string): V | undefined {
    const entry = this.entries.get(key);
    if (entry && entry !== this.newest) {
      this.unlink(entry);
      this.append(entry);
    }
    return entry?.value;
  }

  /** Unlike `get`, this does not count as a use. */
  has(key: string): boolean {
    return this.entries.has(key);
  }

  /** Returns the value, whether or not it is kept. */
  set(key: string, value: V): V {
    const { maxEntries, maxBytes, maxEntryBytes = maxBytes / 4, bytesOf } = this.limits;
    this.delete(key);
    const bytes = stringBytes(key) + (bytesOf?.(value) ?? 0);
    if (bytes > maxEntryBytes) return value;

    const entry: Entry<V> = { key, value, bytes, older: undefined, newer: undefined };
    this.entries.set(key, entry);
    this.append(entry);
    this.bytes += bytes;
    while (this.oldest && (this.entries.size > maxEntries || this.bytes > maxBytes)) this.delete(this.oldest.key);
    return value;
  }

  delete(key: string): void {
    const entry = this.entries.get(key);
    if (!entry) return;
    this.entries.delete(key);
    this.unlink(entry);
    this.bytes -= entry.bytes;
  }

  private unlink({ older, newer }: Entry<V>): void {
    if (older) older.newer = newer;
    else this.oldest = newer;
    if (newer) newer.older = older;
    else this.newest = older;
  }

  private append(entry: Entry<V>): void {
    entry.older = this.newest;
    entry.newer = undefined;
    if (this.newest) this.newest.newer = entry;
    else this.oldest = entry;
    this.newest = entry;
  }
}

/** One cache for each owner, such as a resource. It is made on first use, and collected with its owner. */
export function cachePerOwner<Owner extends object, V>(limits: CacheLimits<V>): (owner: Owner) => BoundedCache<V> {
  const caches = new WeakMap<Owner, BoundedCache<V>>();
  return (owner) => {
    const known = caches.get(owner);
    if (known) return known;
    const cache = new BoundedCache(limits);
    caches.set(owner, cache);
    return cache;
  };
}
