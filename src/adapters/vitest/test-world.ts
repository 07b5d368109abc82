// A library looks at its world while it loads, so a preload gets the variables, globals and console of a test file.
import { Console } from 'node:console';
import { Writable } from 'node:stream';
import { runInThisContext } from 'node:vm';
import type { Internal } from '../../node/internals';
import { FileHooks } from './file-hooks';
import type { Plan, World } from './plan';
import { importVitest } from './vitest-files';

const BOOLEAN_VARIABLES = ['DEV', 'PROD', 'SSR'];
const OTHER_GLOBALS =
  'suite test describe it chai expect assert expectTypeOf assertType vitest vi onTestFinished onTestFailed';

const globals: Internal = globalThis;

export function setVariables({ env }: World): void {
  for (const [name, value] of Object.entries(env)) {
    process.env[name] = BOOLEAN_VARIABLES.includes(name) ? (value ? '1' : '') : String(value);
  }
}

/** It has only the methods that Vitest's has. A library that keeps it writes under the right test in a child. */
function makeConsole(): Console {
  const plain = console;
  const forward = (stream: '_stdout' | '_stderr'): Writable =>
    new Writable({
      write(chunk, _encoding, done) {
        const now: Internal = globals.console === made ? plain : globals.console;
        (now[stream] ?? (plain as Internal)[stream]).write(chunk);
        done();
      },
    });
  const made = new Console({ stdout: forward('_stdout'), stderr: forward('_stderr'), groupIndentation: 2 });
  return made;
}

export async function enterTestWorld(
  { world, distPath }: Plan,
  isClient: boolean,
): Promise<{ hooks: FileHooks; leave(): void }> {
  const plainConsole = console;
  const vitest = await importVitest(distPath, '.');
  const hooks = new FileHooks(vitest);
  process.env.SSR = isClient ? '' : '1';
  if (world.serializedDefines) runInThisContext(`(() => {\n${world.serializedDefines}})()`);
  Object.assign(globals, world.defines);
  if (!world.disableConsoleIntercept) globals.console = makeConsole();
  if (world.globals) {
    for (const name of OTHER_GLOBALS.split(' ')) globals[name] = vitest[name];
    hooks.record();
  }
  return { hooks, leave: () => void Object.assign(globals, { console: plainConsole }) };
}
