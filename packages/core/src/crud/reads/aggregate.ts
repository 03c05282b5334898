import { aggregateSql, figuresOf, valueField } from '../../query/aggregate.js';
import type { Figure } from '../../schema/input/aggregate.js';
import { limitExceeded } from '../../schema/input/limits.js';
import type { AggregateInput } from '../../schema/inputs.js';
import type { Values } from '../../util/objects.js';
import type { Call } from '../call/call.js';
import { clientValue } from '../results/values.js';

export async function aggregate(call: Call, input: AggregateInput): Promise<unknown[]> {
  const { resource } = call;
  const rows = await call.find((rowConditions) => aggregateSql(resource, input, rowConditions));
  if (rows.length > resource.limits.maxListRows) throw limitExceeded(resource.limits, 'maxListRows', 'groupBy');
  const figures = figuresOf(input).map((figure) => ({ ...figure, field: valueField(resource, figure) }));
  return rows.map((row) => {
    const parts = { sum: {}, avg: {}, min: {}, max: {}, ...(input.countDistinct && { countDistinct: {} }) };
    const entry = { group: {}, count: Number(row.count), ...parts };
    for (const [index, figure] of figures.entries()) {
      const value = row[`~${index}`];
      const result = isNumber(figure) && value !== null ? Number(value) : clientValue(figure.field, value);
      (entry[figure.part] as Values)[figure.path.name] = result;
    }
    return entry;
  });
}

const isNumber = ({ part, path }: Figure) =>
  part === 'countDistinct' || ((part === 'sum' || part === 'avg') && path.column.type.total === 'number');
