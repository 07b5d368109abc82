import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { root, scratch } from '../helpers/processes.mjs';
import { jsProfile } from './report-samples.mjs';

const saved = jsProfile({ café: 4 });

function show(name, content) {
  const options = { cwd: scratch({ [name]: content }), encoding: 'utf8' };
  return spawnSync(process.execPath, [join(root, 'dist/cli.js'), 'profile', name, '--json'], options);
}

test('a saved profile is known with its keys in another order, and its extension in capitals', () => {
  const summary = Object.fromEntries(Object.entries(saved.summary).reverse());
  expect(JSON.parse(show('P.JSON', JSON.stringify({ ...saved, summary })).stdout)).toEqual(saved);
});

test.each([
  ['it is not valid UTF-8 or UTF-16', Buffer.from(JSON.stringify(saved), 'latin1')],
  ['it is empty', ''],
])('a saved profile is refused because %s', (cause, content) => {
  expect(show('p.json', content).stderr).toContain(`cannot read the profile p.json: ${cause}`);
});
