// Replaces the environment, along with what Node derives from it at its start.
import Module from 'node:module';
import { type Internal, requireInternal } from './internals';
import { isolate, nodeFunction } from './symbols';

const DERIVED_FROM = /^(?:NODE_PATH|HOME|NODE_DEBUG|LC_ALL|LC_MESSAGES|LANG)=/;

let current: string[] = [];

/** Notes the zygote's variables, so that a child has to set only those from the first difference on. */
export function rememberEnvironment(): void {
  current = Object.entries(process.env).map(([name, value]) => `${name}=${value}`);
}

/** `variables` are `NAME=value` items. Their order is kept. */
export function replaceEnvironment(variables: readonly string[]): void {
  let same = 0;
  while (same < current.length && current[same] === variables[same]) same++;
  const [removed, added] = [current.slice(same), variables.slice(same)];
  if (removed.length + added.length === 0) return;
  for (const item of removed) delete process.env[nameOf(item)];
  for (const item of added) process.env[nameOf(item)] = item.slice(nameOf(item).length + 1);
  const differences = [...removed, ...added].filter(
    (item) => DERIVED_FROM.test(item) && removed.includes(item) !== added.includes(item),
  );
  const changed = new Set(differences.map(nameOf));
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
