import type { Page } from 'playwright-core';
import { expect, test } from 'vitest';
import { button, expectTexts, expectToFit, link, openSite } from './site.js';

const { visit, api } = await openSite();

const create = (title: string) =>
  api.posts.create.mutate({ data: { title, body: 'Sample text.', status: 'live', authorId: 1, tagIds: [1, 2] } });
const field = (page: Page, name: string) => page.getByRole('textbox', { name });
const heading = (page: Page) => page.locator('article h2');
const complaintAt = async (page: Page, name: string) =>
  page.locator(`[id="${await field(page, name).getAttribute('aria-describedby')}"]`);

test("creates a post with tags, after showing the server's complaints at their fields", async () => {
  const taken = await create('A title that is taken');
  const page = await visit('/#/new');
  await field(page, 'Title').waitFor();
  await expectToFit(page, 'form');

  await button(page, 'Save').click();
  await expectTexts(await complaintAt(page, 'Title')).toEqual(['A post needs a title']);

  await field(page, 'Title').fill(taken.title);
  await button(page, 'Save').click();
  await expectTexts(await complaintAt(page, 'Title')).toEqual(['This value is already taken']);
  await expectToFit(page, 'form-invalid');

  await field(page, 'Title').fill('A fresh title');
  await field(page, 'Body').fill('x'.repeat(2001));
  await button(page, 'Save').click();
  await expectTexts(await complaintAt(page, 'Body')).toEqual([expect.stringContaining('2000')]);
  expect(await field(page, 'Title').getAttribute('aria-invalid')).toBe('false');

  await field(page, 'Body').fill('Short enough.');
  await page.getByRole('combobox', { name: 'Author' }).selectOption('Demo Camel');
  await page.getByRole('combobox', { name: 'Status' }).selectOption('archived');
  for (const name of ['tools', 'news']) await page.getByRole('checkbox', { name }).check();
  await button(page, 'Save').click();
  await expectTexts(heading(page)).toEqual(['A fresh title']);
  expect(await api.posts.get.query({ where: { title: 'A fresh title' } })).toMatchObject({
    body: 'Short enough.',
    status: 'archived',
    author: { name: 'Demo Camel' },
    tags: [{ name: 'news' }, { name: 'tools' }],
  });
});

test('reports a stale edit, and can load the other version', async () => {
  const { id } = await create('Edited twice');
  const page = await visit(`/#/edit/${id}`);
  await field(page, 'Title').fill('Mine');
  await api.posts.update.mutate({ id, data: { title: 'Theirs' } });
  await button(page, 'Save').click();
  await expectTexts(page.getByRole('alert')).toEqual([expect.stringContaining('Someone else has changed this post')]);
  expect((await api.posts.get.query({ id })).title).toBe('Theirs');
  await expectToFit(page, 'form-conflict');

  await button(page, 'Load their version').click();
  await expect.poll(() => field(page, 'Title').inputValue()).toBe('Theirs');
  await page.getByRole('checkbox', { name: 'howto' }).uncheck();
  await button(page, 'Save').click();
  await expectTexts(page.locator('article li')).toEqual(['news']);
});

test('can stage a conflict, and overwrite the other edit', async () => {
  const { id } = await create('Overwritten');
  const page = await visit(`/#/edit/${id}`);
  await field(page, 'Body').fill('Mine');
  await button(page, 'Simulate an edit by someone else').click();
  await button(page, /now try to save/).waitFor();
  await button(page, 'Save').click();
  await button(page, 'Overwrite it with mine').click();
  await expectTexts(page.locator('.body')).toEqual(['Mine']);
});

test('an edit of the tags alone is a conflict too, and reaches the detail view', async () => {
  const { id } = await create('Retagged');
  const [form, detail] = await Promise.all([visit(`/#/edit/${id}`), visit(`/#/post/${id}`)]);
  await field(form, 'Title').waitFor();
  await expectTexts(detail.locator('article li')).toEqual(['howto', 'news']);

  await api.posts.update.mutate({ id, data: { tagIds: [3] } });
  await expectTexts(detail.locator('article li')).toEqual(['review']);
  await button(form, 'Save').click();
  await expectTexts(form.getByRole('alert')).toEqual([expect.stringContaining('Someone else')]);
});

test('the detail view follows its post, until that is deleted', async () => {
  const { id } = await create('Watched');
  const page = await visit(`/#/post/${id}`);
  await expectTexts(page.locator('dd')).toEqual(['live', '0', '0']);

  await api.posts.update.mutate({ id, data: { title: 'Changed elsewhere', status: 'draft' } });
  await button(page, 'Like').click();
  await expectTexts(page.locator('dd')).toEqual(['draft', '1', '1']);
  await expectTexts(heading(page)).toEqual(['Changed elsewhere']);
  await expectToFit(page, 'detail');

  await button(page, 'Delete').dblclick();
  await page.getByText('No such post').waitFor();
  await expectToFit(page, 'detail-deleted');
  await button(page, 'Undo').click();
  await expectTexts(heading(page)).toEqual(['Changed elsewhere']);
  await expectTexts(page.locator('article li')).toEqual(['howto', 'news']);
});

test('deletes from the table, and undoes it', async () => {
  const { id, title } = await create('Deleted by mistake');
  const page = await visit('/');
  await button(page, `Delete ${title}`).click();
  await expectTexts(page.locator('tbody a')).not.toContain(title);
  expect(await api.posts.exists.query({ where: { id } })).toBe(false);
  await expectToFit(page, 'table-undo');

  await page.keyboard.press('Enter');
  await expectTexts(page.locator('tbody a')).toContain(title);
  await expectTexts(page.getByRole('alert')).toEqual([]);
});

test('says why an undo failed', async () => {
  const { id, title } = await create('Soon taken');
  const page = await visit(`/#/post/${id}`);
  await button(page, 'Delete').click();
  await button(page, 'Undo').waitFor();
  await create(title);
  await button(page, 'Undo').click();
  await expectTexts(page.getByRole('alert')).toEqual([expect.stringContaining('already taken')]);
});

test("shows users' text as text, however long its words", async () => {
  const title = `<img src=x onerror="throw 1"><b>${'W'.repeat(80)}</b>`;
  const { id } = await create(title);
  for (const [name, hash] of Object.entries({ table: '', feed: 'feed', detail: `post/${id}`, form: `edit/${id}` })) {
    const page = await visit(`/#/${hash}`);
    await expect.poll(() => page.locator('main').innerText()).toContain(title);
    expect(await page.locator('main :is(img, b)').count()).toBe(0);
    await expectToFit(page, `${name}-markup`);
  }
});

test('a post can be written with the keyboard alone', async () => {
  const page = await visit('/');
  const tabTo = async (target: ReturnType<typeof link>) => {
    await target.waitFor();
    for (let presses = 0; !(await target.evaluate((node) => node.matches(':focus-visible'))); presses++) {
      expect(presses).toBeLessThan(12);
      await page.keyboard.press('Tab');
    }
  };
  await tabTo(link(page, 'New post'));
  await page.keyboard.press('Enter');
  await tabTo(field(page, 'Title'));
  await page.keyboard.type('Typed');
  await tabTo(page.getByRole('checkbox', { name: 'history' }));
  await page.keyboard.press('Space');
  await tabTo(button(page, 'Save'));
  await page.keyboard.press('Enter');
  await expectTexts(page.locator('article :is(h2, li)')).toEqual(['Typed', 'history']);

  await tabTo(button(page, 'Like'));
  await page.keyboard.press('Enter');
  await expectTexts(page.locator('dd')).toEqual(['live', '1', '0']);
});
