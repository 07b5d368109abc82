import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { launchBrowser, openPage } from '../helpers/browser.mjs';
import { ROOT_CLASS } from '../helpers/dex.mjs';
import { root, scratch } from '../helpers/processes.mjs';
import { jarOf } from '../helpers/rom.mjs';
import { runCli } from '../helpers/wire.mjs';

const names = Array.from({ length: 30 }, (_, index) => `a.C${index}`);
const FILES = {
  'core.jar': jarOf(ROOT_CLASS),
  'base.jar': jarOf('La/Base;'),
  'app.jar': jarOf(...names.map((name) => ({ descriptor: `L${name.replace('.', '/')};`, superclass: 'La/Base;' }))),
  list: ['java.lang.Object', ...names, 'b.Typo'].join('\n'),
};
const PATH = ['--classpath', 'core.jar:app.jar'];

test('findings with one cause are one finding in the text, the JSON and the page, and none is lost', async (context) => {
  const cwd = scratch(FILES);
  const zygote = (...args) => runCli(['profile', ...args], { cwd });
  const saved = JSON.parse(zygote('list', ...PATH, '--json', '--html', 'a.html').stdout);
  expect(saved).toMatchObject({
    version: 2,
    problems: [{ name: 'a.Base', consequences: names.map((name) => ({ name })) }, { name: 'b.Typo' }],
  });
  const findings = (...args) =>
    zygote('list', ...PATH, ...args)
      .stdout.split('Findings (2)\n')[1]
      .trim()
      .split('\n');
  expect(findings().slice(0, 2)).toEqual([
    'list: link-error: a.Base is not on the class path, so the classes that need it cannot be loaded',
    '  30 findings follow from it (30 link-error):',
  ]);
  expect([findings().length, findings('--top', '30').length]).toEqual([7, 33]);
  expect(zygote('list', ...PATH, '--check').stderr).toContain('32 findings');

  const browser = await launchBrowser();
  context.onTestFinished(() => browser?.close());
  const { page } = await openPage(context, browser);
  await page.setContent(readFileSync(join(cwd, 'a.html'), 'utf8'));
  const rowsOf = async (title) => {
    await page.getByRole('group', { name: 'Tables' }).getByRole('button', { name: title }).click();
    return Number(await page.getByRole('grid', { name: title }).getAttribute('aria-rowcount')) - 1;
  };
  expect([await rowsOf('Findings'), await rowsOf('Consequences')]).toEqual([2, 30]);
});

test('a jar that hides the classes of another is one finding', () => {
  const { stdout } = runCli(['profile', 'list', '--classpath', 'core.jar:base.jar:app.jar:./app.jar', '--json'], {
    cwd: scratch(FILES),
  });
  expect(JSON.parse(stdout).problems.filter(({ kind }) => kind === 'shadowed')).toMatchObject([
    { consequences: { length: 30 } },
  ]);
});

test.each([1, 2])('a profile that was saved as version %i opens whole', (version) => {
  const file = join(root, `test/profile/saved/version-${version}.json`);
  expect(JSON.parse(runCli(['profile', file, '--json']).stdout)).toEqual({
    ...JSON.parse(readFileSync(file)),
    version,
  });
  expect(runCli(['profile', file]).stdout).toContain('a.C0 cannot be loaded');
});

test('a comparison of the two versions finds only the cause to be new', () => {
  const files = [1, 2].map((version) => join(root, `test/profile/saved/version-${version}.json`));
  expect(JSON.parse(runCli(['profile', '--compare', ...files, '--json']).stdout).problems).toEqual({
    added: [{ name: 'a.Base', line: null, kind: 'link-error', message: expect.any(String) }],
    removed: [],
  });
});
