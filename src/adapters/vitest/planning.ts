// Whether a fork can serve a test file, and from which zygote.
import type { SerializedConfig } from 'vitest';
import type { PoolOptions } from 'vitest/node';
import type { Internal } from '../../node/internals';
import { listNodeOptions } from '../../runtime/node-options';
import { type PoolSettings, runsAhead } from './options';
import type { Plan } from './plan';

const BUILTIN_ENVIRONMENTS = ['node', 'jsdom', 'happy-dom'];
/** A profile has to begin with the process, and a debugger attaches to the first one. */
const WATCHING_OPTION = /^--(?:(?:cpu-|heap-)?prof|inspect|trace.event)/;

/** Why Vitest's own `forks` has to serve. */
export function findObstacle(
  { execArgv, env }: PoolOptions,
  config: SerializedConfig,
  isTraced: boolean,
): string | undefined {
  const option = listNodeOptions({ execArgv, env }).find((word) => WATCHING_OPTION.test(word));
  if (option !== undefined) return `of the Node option ${option}`;
  if (config.inspector?.enabled) return 'a debugger is to attach';
  if (env.NODE_V8_COVERAGE) return 'NODE_V8_COVERAGE is set';
  if (isTraced) return 'OpenTelemetry has to start before all else';
  if ((config.experimental as Internal)?.viteModuleRunner === false) return 'viteModuleRunner is off';
  return undefined;
}

export const isBuiltIn = (environment: string): boolean => BUILTIN_ENVIRONMENTS.includes(environment);

export function makePlan(
  { distPath, environment }: PoolOptions,
  config: SerializedConfig,
  settings: PoolSettings,
): Plan {
  const { root, env = {}, globals, defines, serializedDefines, disableConsoleIntercept } = config;
  const options: Internal = environment.options ?? config.environmentOptions ?? {};
  // Unasked, it is set up ahead only where nothing could tell: no page with scripts, and no define that it could meet.
  const isPlain = !environment.options && !options.jsdom?.html && !serializedDefines?.trim();
  return {
    ...settings,
    distPath,
    environment: environment.name,
    environmentOptions: isBuiltIn(environment.name) && (isPlain || runsAhead(settings)) ? options : undefined,
    world: {
      root,
      env,
      globals,
      defines,
      serializedDefines,
      disableConsoleIntercept: Boolean(disableConsoleIntercept),
    },
  };
}
