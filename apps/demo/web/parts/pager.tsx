import { formatCount } from '../format';

export function Pager({ page, last, onChange }: { page: number; last: number; onChange: (page: number) => void }) {
  const middle = Math.max(2, Math.min(page, last - 1));
  const pages = [...new Set([1, middle - 1, middle, middle + 1, last])].filter((number) => number <= last);

  return (
    <nav className="pager" aria-label="Pages">
      {pages.map((number, index) => (
        <span key={number} className={number - (pages[index - 1] ?? 0) > 1 ? 'after-gap' : undefined}>
          <button
            type="button"
            aria-label={`Page ${number}`}
            aria-current={number === page && 'page'}
            onClick={() => onChange(number)}
          >
            {formatCount(number)}
          </button>
        </span>
      ))}
    </nav>
  );
}
