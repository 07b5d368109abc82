// Finds a preload's entries on the page, once for all workers.
import { ClassKind } from '../../core/class-table';
import { type Entry, entriesOfArray, entriesOfList } from '../../runtime/preload-steps';
import { messageOf } from '../../runtime/usage';
import type { Location, Plan } from './messages';

export const NO_PRELOAD: Plan = { entries: [], warmup: undefined, locations: new Map(), absences: new Map() };

/** A bare name goes by the page's import map, which a worker does not have. Anything else is relative to the page. */
export function toUrl(name: string): string {
  try {
    if (!/^\.{0,2}\//.test(name)) return import.meta.resolve(name);
  } catch {
    // It is in no map.
  }
  return new URL(name, (globalThis as { document?: { baseURI: string } }).document?.baseURI ?? location.href).href;
}

async function fetchFile(url: string): Promise<Response> {
  const response = await fetch(url);
  if (!response.ok) throw new Error(`the server has answered ${response.status}`);
  return response;
}

async function locate(name: string): Promise<[Location, ClassKind]> {
  const url = toUrl(name);
  const response = await fetchFile(url);
  const [path, type] = [new URL(url).pathname, response.headers.get('content-type') ?? ''];
  // Read to its end, a module is in the HTTP cache for the workers.
  const bytes = new Uint8Array(await response.arrayBuffer());
  const made = (make: () => unknown): Promise<Location> =>
    Promise.resolve()
      .then(make)
      .then(
        (value) => ({ value }),
        (failure) => ({ failure }),
      );
  if (/\.m?js$/.test(path) || type.includes('javascript')) return [{ url }, ClassKind.Module];
  if (path.endsWith('.json')) return [await made(() => JSON.parse(new TextDecoder().decode(bytes))), ClassKind.Module];
  if (path.endsWith('.wasm') || type.includes('wasm'))
    return [await made(() => WebAssembly.compile(bytes)), ClassKind.Library];
  return [{ value: bytes }, ClassKind.Resource];
}

async function readList(file: string): Promise<Entry[]> {
  try {
    return entriesOfList(file, new Uint8Array(await (await fetchFile(toUrl(file))).arrayBuffer()));
  } catch (cause) {
    throw new Error(`Couldn't read the list ${file}: ${messageOf(cause)}`, { cause });
  }
}

/** `preload` is the entries, or the URL of a list. */
export async function planPreload(preload: string[] | string, warmup: string | undefined): Promise<Plan> {
  const entries = typeof preload === 'string' ? await readList(preload) : entriesOfArray(preload);
  const plan: Plan = { entries, warmup, locations: new Map(), absences: new Map() };
  const names = entries.flatMap(({ name, kind }) => (kind === 'invalid' ? [] : name)).concat(warmup ?? []);
  const find = (name: string): Promise<unknown> =>
    locate(name).then(
      (found) => plan.locations.set(name, found),
      (error) => plan.absences.set(name, messageOf(error)),
    );
  await Promise.all([...new Set(names)].map(find));
  return plan;
}
