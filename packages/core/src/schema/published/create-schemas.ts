import { z } from 'zod/v4';
import { CrudError } from '../../errors/crud-error.js';
import type { AnyModel } from '../../model/internals.js';
import type { ResourceOptions } from '../../resource/options.js';
import { isFunction, namedBy } from '../../resource/policy/policy-text.js';
import { describeResource, type ResourceInfo } from '../../resource/resource.js';
import { derivedSchema, describeData } from '../data/data-description.js';
import type { WriteMode } from '../data/row-data.js';
import { checkSize } from '../input/limits.js';
import { whereSchema } from '../input/where.js';
import { parse, plain } from '../parsing.js';
import { assignedWithoutCall } from './assigned-fields.js';
import { nestedShape } from './inputs.js';
import { rowSchema } from './outputs.js';
import { published } from './published-form.js';
import { TreeForms } from './tree-forms.js';

/** The schemas that `createSchemas` hands to users. */
export function buildSchemas(model: AnyModel, options?: ResourceOptions) {
  const resource = describeResource(model, options);
  const appSchemas = resource.options.schemas;
  // These schemas guard the app's own procedures, where no `assign` runs, so a function must not loosen them.
  const declared = [resource.options.assign, resource.options.assignOnCreate]
    .flatMap((policy) => (isFunction(policy) ? [] : namedBy(policy, resource.table)))
    .map(({ name }) => name);
  const trees = new TreeForms(resource);
  const derived = (mode: WriteMode) => {
    const description = describeData(resource, mode, declared);
    const schema = derivedSchema(description);
    const nested = nestedShape(description, { assignedIn: assignedWithoutCall, trees });
    return Object.keys(nested).length > 0 ? schema.extend(nested) : schema;
  };
  return {
    row: appSchemas?.output ?? rowSchema(resource, { trees }),
    create: appSchemas?.create ?? derived('create'),
    update: appSchemas?.update ?? derived('update'),
    where: boundedWhere(resource),
  };
}

/** Checks a filter as a procedure would, limits included, and yields it unchanged, ready to pass to one. */
function boundedWhere(resource: ResourceInfo): z.ZodType {
  const schema = plain(whereSchema(resource));
  // As a `preprocess`, the check leaves the published form for `z.toJSONSchema` to see.
  const check = (value: unknown, { issues }: z.core.ParsePayload) => {
    try {
      checkSize(resource, { where: value });
      parse(schema, value, 'where');
    } catch (error) {
      if (!(error instanceof CrudError)) throw error;
      for (const { path, message } of error.fields) {
        issues.push({ code: 'custom', message, input: value, path: path.split('.').slice(1) });
      }
    }
    return value;
  };
  return z.preprocess(check, published(schema));
}
