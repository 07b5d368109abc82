// A library looks at its world while it loads, so a preload gets the variables, globals and console of a test file.
import { Console } from 'node:console';
import { Writable } from 'node:stream';
import { runInThisContext } from 'node:vm';
import type { Internal } from '../../node/internals';
import { type Plan, REPLAY_HOOKS, type World } from './plan';
import { importVitest } from './vitest-files';

const BOOLEAN_VARIABLES = ['DEV', 'PROD', 'SSR'];
const HOOKS = ['beforeAll', 'beforeEach', 'afterEach', 'afterAll'] as const;
const OTHER_GLOBALS =
  'suite test describe it chai expect assert expectTypeOf assertType vitest vi onTestFinished onTestFailed';

type Hook = (typeof HOOKS)[number];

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

export class TestWorld {
  /** As Testing Library adds its clean-up when it finds a global `afterEach`. Each test file gets them. */
  private readonly hooks: [name: Hook, args: unknown[]][] = [];
  private readonly plainConsole = console;

  async enter({ world, distPath }: Plan, isClient: boolean): Promise<void> {
    const vitest = await importVitest(distPath, '.');
    process.env.SSR = isClient ? '' : '1';
    if (world.serializedDefines) runInThisContext(`(() => {\n${world.serializedDefines}})()`);
    Object.assign(globals, world.defines);
    if (!world.disableConsoleIntercept) globals.console = makeConsole();
    if (world.globals) {
      for (const name of OTHER_GLOBALS.split(' ')) globals[name] = vitest[name];
      for (const name of HOOKS) globals[name] = (...args: unknown[]) => void this.hooks.push([name, args]);
    }
    const replay = (): void => {
      for (const [name, args] of this.hooks) vitest[name](...args);
    };
    Object.defineProperty(process, Symbol.for(REPLAY_HOOKS), { value: replay });
  }

  /** Runs it between the hooks, as a test would be, so that it is cleaned up after. */
  async runAsTest(action: () => unknown): Promise<void> {
    const run = async (name: Hook): Promise<void> => {
      for (const [, [hook]] of this.hooks.filter(([kind]) => kind === name))
        await (hook as (context: object) => unknown)({});
    };
    await run('beforeAll');
    await run('beforeEach');
    await action();
    await run('afterEach');
    await run('afterAll');
  }

  leave(): void {
    globals.console = this.plainConsole;
  }
}
