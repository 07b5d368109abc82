import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { root, scratch } from './helpers/processes.mjs';

const check = (files) =>
  spawnSync(process.execPath, [join(root, 'scripts/check-layers.mjs'), scratch(files)], { encoding: 'utf8' });

test.for([
  ['linux/a.ts', "import { b } from '../fork/b';", 'linux/ does not come after fork/'],
  ['zygote/a.ts', "import type {\n  B,\n} from '../client/b';", 'zygote/ does not come after client/'],
  ['client/a.ts', "const b = await import('../backends/spawn/b');", 'client/ does not come after backends/spawn/'],
  ['backends/spawn/a.ts', "export { b } from '../fork/b';", 'backends/spawn/ does not come after backends/fork/'],
  ['profile/js/a.ts', "import '../../index';", 'nothing imports an entry point'],
  ['cli/a.ts', "import '../runtime';", 'nothing imports an entry point'],
  ['fork/a.ts', "require('koffi');", 'only linux/ knows koffi'],
  ['core/a.ts', "import fs from 'node:fs';", 'core/ runs in browsers too'],
  ['extra/a.ts', '', 'its folder is not in'],
])('%s may not have %j', ([file, text, why]) => {
  expect(check({ [file]: text })).toMatchObject({ status: 1, stderr: expect.stringContaining(why) });
});

test('an import from an earlier folder passes', () => {
  const files = { 'backends/fork/a.ts': "import '../../fork/b';", 'index.ts': "import './cli/a';" };
  expect(check(files)).toMatchObject({ status: 0, stderr: '' });
});

test('the linter refuses a circle of type imports', () => {
  const cwd = scratch({
    'biome.json': JSON.stringify({ linter: JSON.parse(readFileSync(join(root, 'biome.json'))).linter }),
    'a.ts': "import type { B } from './b';\nexport type A = B[];\n",
    'b.ts': "import type { A } from './a';\nexport type B = { a: A };\n",
  });
  const { status, stderr } = spawnSync(join(root, 'node_modules/.bin/biome'), ['lint'], { cwd, encoding: 'utf8' });
  expect([status, stderr]).toEqual([1, expect.stringContaining('noImportCycles')]);
});
