import { expect, test } from 'vitest';
import { BoundedCache, cachePerOwner, stringBytes } from '../../src/util/bounded-cache.js';

const keptOf = (cache: BoundedCache<string>, keys: string) => [...keys].filter((key) => cache.has(key)).join('');

test('evicts the entry that was used least recently', () => {
  const cache = new BoundedCache<string>({ maxEntries: 3, maxBytes: 1000 });
  for (const key of 'abc') cache.set(key, key.toUpperCase());
  expect(cache.get('a')).toBe('A');
  cache.set('d', 'D');
  expect(keptOf(cache, 'abcd')).toBe('acd');
  expect(cache.get('a')).toBe('A');
  cache.set('c', 'again');
  cache.set('e', 'E');
  expect(keptOf(cache, 'abcde')).toBe('ace');
  expect(cache.get('c')).toBe('again');
});

test('counts the bytes of keys and values, and frees those of a replaced or deleted entry', () => {
  const cache = new BoundedCache({ maxEntries: 100, maxBytes: 30, maxEntryBytes: 30, bytesOf: stringBytes });
  for (const key of 'aabbcc') cache.set(key, '1234');
  expect(keptOf(cache, 'abc')).toBe('abc');
  cache.set('d', '12345');
  expect(keptOf(cache, 'abcd')).toBe('cd');
  cache.delete('d');
  cache.set('e', '123456789');
  expect(keptOf(cache, 'abcde')).toBe('ce');
});

test('an entry that is too large is not kept, evicts nothing, and leaves no outdated value', () => {
  const cache = new BoundedCache({ maxEntries: 2, maxBytes: 100, bytesOf: stringBytes });
  const long = 'x'.repeat(13);
  for (const key of 'ab') cache.set(key, key);
  expect(cache.set(long, 'v')).toBe('v');
  expect([cache.get(long), keptOf(cache, 'ab')]).toEqual([undefined, 'ab']);
  cache.set('a', long);
  expect(keptOf(cache, 'ab')).toBe('b');
});

test('each owner has one cache, which no other sees', () => {
  const cacheOf = cachePerOwner<object, number>({ maxEntries: 1, maxBytes: 100 });
  const [first, second] = [{}, {}];
  cacheOf(first).set('key', 1);
  expect([cacheOf(first).get('key'), cacheOf(second).get('key')]).toEqual([1, undefined]);
});
