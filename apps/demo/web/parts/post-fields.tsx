import type { FieldError } from 'trpc-sequelize/client';
import type { Post } from '../trpc';
import { Chips } from './chips';
import { Field } from './field';

export type PostValues = Pick<Post, 'title' | 'body' | 'status' | 'authorId'> & { tagIds: number[] };

export interface Choices {
  authors: { id: number; name: string }[];
  tags: { id: number; name: string }[];
}

interface PostFieldsProps extends Choices {
  data: PostValues;
  onChange: (data: PostValues) => void;
  errors: FieldError[];
}

const statuses: Post['status'][] = ['draft', 'live', 'archived'];

export function PostFields({ data, onChange, errors, authors, tags }: PostFieldsProps) {
  const set = (change: Partial<PostValues>) => onChange({ ...data, ...change });
  // An error's path is its place in the call's input, such as `data.title`.
  const errorAt = (name: keyof PostValues) => errors.find(({ path }) => path === `data.${name}`)?.message;

  return (
    <>
      <Field label="Title" error={errorAt('title')}>
        {(props) => <input {...props} value={data.title} onChange={({ target }) => set({ title: target.value })} />}
      </Field>
      <Field label="Body" error={errorAt('body')}>
        {(props) => <textarea {...props} value={data.body} onChange={({ target }) => set({ body: target.value })} />}
      </Field>
      <div className="pair">
        <Field label="Author" error={errorAt('authorId')}>
          {(props) => (
            <select {...props} value={data.authorId} onChange={({ target }) => set({ authorId: +target.value })}>
              {authors.map(({ id, name }) => (
                <option key={id} value={id}>
                  {name}
                </option>
              ))}
            </select>
          )}
        </Field>
        <Field label="Status" error={errorAt('status')}>
          {(props) => (
            <select
              {...props}
              value={data.status}
              onChange={({ target }) => set({ status: statuses[target.selectedIndex] })}
            >
              {statuses.map((status) => (
                <option key={status}>{status}</option>
              ))}
            </select>
          )}
        </Field>
      </div>
      <div className="field">
        <Chips
          label="Tags"
          options={tags.map(({ id, name }) => ({ value: id, text: name }))}
          chosen={data.tagIds}
          onChange={(tagIds) => set({ tagIds })}
        />
        <p className="error" aria-live="polite">
          {errorAt('tagIds')}
        </p>
      </div>
    </>
  );
}
