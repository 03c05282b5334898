import { deepStrictEqual } from 'node:assert';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { root } from '../shell.mjs';

const publishedFields = [
  'name',
  'version',
  'description',
  'keywords',
  'license',
  'type',
  'sideEffects',
  'engines',
  'files',
  'main',
  'types',
  'exports',
  'typesVersions',
  'dependencies',
  'peerDependencies',
  'peerDependenciesMeta',
];

/** @param {string} folder */
export function readManifest(folder) {
  return JSON.parse(readFileSync(join(root, folder, 'package.json'), 'utf8'));
}

/** An install from git takes the repository's root, so the root manifest must describe the same package. */
export function checkManifestsAgree() {
  const [actual, expected] = [readManifest('.'), readManifest('packages/core')].map((manifest) =>
    JSON.stringify(Object.fromEntries(publishedFields.map((field) => [field, manifest[field]]))),
  );
  deepStrictEqual(
    JSON.parse(String(actual)),
    JSON.parse(String(expected).replaceAll(/"(\.\/)?dist\b/g, '"$1packages/core/dist')),
  );
}
