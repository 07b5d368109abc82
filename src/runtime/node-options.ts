// The user's options for Node, and what to say when a start fails for them.
import { hasAddressSpaceForWasm } from '../linux/resource-limits';

/** How a Node is started, as far as the user has a say. */
export interface NodeSetup {
  execArgv: readonly string[];
  env: NodeJS.ProcessEnv | undefined;
  cwd: string;
}

const WITHOUT_WASM = /^--(?:jitless|no-?expose-wasm|lite-mode)$/;
const WITH_THREAD = /^--(?:cpu-prof|trace-events-enabled|trace-event-categories)(?:=|$)/;
const OTHER_PROGRAM = /^(?:-[cehpv]|-pe|--(?:check|eval|help|print|run|test|version|watch|watch-path))(?:=|$)/;

const spell = (option: string): string => option.replace(/^[^=]*/, (name) => name.replaceAll('_', '-'));

export function listNodeOptions({ execArgv, env = process.env }: Omit<NodeSetup, 'cwd'>): string[] {
  return [...(String(env?.NODE_OPTIONS ?? '').match(/\S+/g) ?? []), ...execArgv];
}

/** Such a Node may rightly take any time to start. */
export function findWaitsForDebugger(setup: NodeSetup): string[] {
  return listNodeOptions(setup).flatMap((option) => /^--inspect-(?:brk|wait)\b/.exec(spell(option)) ?? []);
}

/** With one of these, Node would not run ours, or would run it in another process. */
export function findOtherProgram(execArgv: readonly string[]): string | undefined {
  return execArgv.find((option) => OTHER_PROGRAM.test(spell(option)));
}

/** Why no backend can work: both need the WASM core. */
export function findLackOfWasm(setup: Omit<NodeSetup, 'cwd'>): string | undefined {
  const options = listNodeOptions(setup).map(spell);
  const isUndone = (option: string, index: number): boolean =>
    options.includes(option.startsWith('--no') ? '--expose-wasm' : option.replace('--', '--no-'), index);
  const culprit = options.find((option, index) => WITHOUT_WASM.test(option) && !isUndone(option, index));
  if (culprit) return `the Node option ${culprit} turns off WebAssembly, which zygote needs. Leave it out.`;
  if (hasAddressSpaceForWasm()) return undefined;
  return `Node ${process.version} has no room for WebAssembly under ulimit -v. Lift the limit, or use Node 22.2 or later.`;
}

/** These have a thread that a child would wait for. The self-test would take all its time to find that out. */
export function findUnforkableOption(setup: NodeSetup): string | undefined {
  return listNodeOptions(setup).find((option) => WITH_THREAD.test(spell(option)));
}

/** Adds the options to `failure`, since any of them may be the cause. */
export function nameNodeOptions(setup: Omit<NodeSetup, 'cwd'>, failure: string): string {
  const options = listNodeOptions(setup);
  if (options.length === 0 || /Node options?\b/.test(failure)) return failure;
  return `${failure.replace(/\.$/, '')} (Node options: ${options.join(' ')})`;
}
