// Replaces the environment, along with what Node derives from it at its start.
import Module from 'node:module';
import { type Internal, requireInternal } from './internals';
import { isolate, nodeFunction } from './node-symbols';

let current = new Set<string>();

/** Notes the zygote's variables, so that a child has to set only those that differ. */
export function rememberEnvironment(): void {
  current = new Set(Object.entries(process.env).map(([name, value]) => `${name}=${value}`));
}

/** `variables` are `NAME=value` items. */
export function replaceEnvironment(variables: readonly string[]): void {
  const added = variables.filter((item) => !current.has(item));
  if (added.length === 0 && variables.length === current.size && new Set(variables).size === current.size) return;
  const wanted = new Set(variables);
  const changed = new Set<string>();
  for (const item of current) {
    if (wanted.has(item)) continue;
    changed.add(nameOf(item));
    delete process.env[nameOf(item)];
  }
  for (const item of added) {
    const name = nameOf(item);
    changed.add(name);
    process.env[name] = item.slice(name.length + 1);
  }
  // Node follows TZ by itself.
  if (changed.has('NODE_PATH') || changed.has('HOME')) (Module as Internal)._initPaths();
  if (changed.has('NODE_DEBUG')) requireInternal('internal/util/debuglog').initializeDebugEnv(process.env.NODE_DEBUG);
  if (changed.has('LC_ALL') || changed.has('LC_MESSAGES') || changed.has('LANG')) refreshLocale();
}

function nameOf(item: string): string {
  const end = item.indexOf('=');
  return end < 0 ? item : item.slice(0, end);
}

/** ICU reads its default locale once. This is the name that it would have found. */
function refreshLocale(): void {
  if (!process.versions.icu) return;
  const { LC_ALL, LC_MESSAGES, LANG } = process.env;
  const [, base = '', variant] = /^([^.@]*)[^@]*(?:@([^.]*))?/.exec(LC_ALL ?? LC_MESSAGES ?? LANG ?? 'C') ?? [];
  const language = base === 'C' || base === 'POSIX' ? 'en_US_POSIX' : base;
  const locale = variant ? `${language}${language.includes('_') ? '_' : '__'}${variant}` : language;
  const setDefault = `uloc_setDefault_${Number.parseInt(process.versions.icu, 10)}`;
  nodeFunction('void', [setDefault], 'const char*, void*')(locale, new Int32Array(1));
  nodeFunction('void', ['_ZN2v87Isolate37LocaleConfigurationChangeNotificationEv'], 'uintptr_t')(isolate);
}
