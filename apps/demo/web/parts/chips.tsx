import type { FacetCount } from 'trpc-sequelize/client';
import { formatCount } from '../format';

interface Choice<T> {
  label: string;
  chosen: T[];
  onChange: (chosen: T[]) => void;
}

interface ChipsProps<T> extends Choice<T> {
  options: { value: T; text: string; count?: number }[];
}

/** A set of checkboxes. */
export function Chips<T extends string | number>({ label, options, chosen, onChange }: ChipsProps<T>) {
  const toggle = (value: T) =>
    chosen.includes(value) ? chosen.filter((other) => other !== value) : [...chosen, value];

  return (
    <fieldset className="chips">
      <legend>{label}</legend>
      <div>
        {options.map(({ value, text, count }) => (
          <label key={value}>
            <input type="checkbox" checked={chosen.includes(value)} onChange={() => onChange(toggle(value))} />
            {text} {count !== undefined && <small>{formatCount(count)}</small>}
          </label>
        ))}
      </div>
    </fieldset>
  );
}

export function Facet<T extends string>({ counts = [], ...choice }: Choice<T> & { counts?: FacetCount<T>[] }) {
  // A chosen value that no longer matches anything stays, or it could not be unticked.
  const unmatched = choice.chosen.filter((value) => !counts.some((entry) => entry.value === value));
  const all = [...counts, ...unmatched.map((value) => ({ value, count: 0 }))];
  return all.length > 0 && <Chips {...choice} options={all.map((entry) => ({ ...entry, text: entry.value }))} />;
}
