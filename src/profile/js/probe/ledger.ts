// Books time to the module that Node is working on. Time in which it works on none is booked nowhere.
import { extname } from 'node:path';
import type { End, LoaderWatcher } from '../../../node/loader-hooks';
import type { TimedModule } from '../messages';

const BEGIN_BODY = '__zygoteBeginBody';
const END_BODY = '__zygoteEndBody';
const FORMATS: Record<string, TimedModule['format']> = { '.json': 'json', '.node': 'addon', '.wasm': 'wasm' };

/** Taken early, since an entry may install fake timers. */
export const now: () => number = performance.now.bind(performance);

export class Ledger implements LoaderWatcher {
  readonly modules = new Map<string, TimedModule>();
  private entry = -1;
  private readonly importers = new Map<string, string>();
  /** The last one is running. Those that wait for a file or a promise may end in any order. */
  private readonly spans: { module: TimedModule }[] = [];
  private bookedUntil = 0;
  private readonly bodies: { id: string; end?: End }[] = [];

  constructor() {
    const begin = (index: number): void => {
      const body = this.bodies[index];
      if (body) body.end = this.work(body.id);
    };
    Object.defineProperties(globalThis, {
      [BEGIN_BODY]: { value: begin },
      [END_BODY]: { value: (index: number): void => this.bodies[index]?.end?.() },
    });
  }

  /** What an earlier entry still waits for has no claim on this one's time. */
  beginEntry(place: number): void {
    this.entry = place;
    this.spans.length = 0;
    this.importers.clear();
  }

  work(id: string): End {
    const span = { module: this.modules.get(id) ?? this.add(id) };
    this.book(this.spans.at(-1)?.module);
    this.spans.push(span);
    return (hasFailed) => {
      const at = this.spans.lastIndexOf(span);
      if (at < 0) return;
      // A wait belongs to the module whose work ends it.
      this.book(span.module);
      // The body of an ES module that throws never reaches its end.
      this.spans.splice(at, hasFailed ? this.spans.length : 1);
    };
  }

  resolving(importer: string): End | undefined {
    return this.ofThisEntry(importer) && this.work(importer);
  }

  imported(importer: string, _specifier: string, id: string): void {
    if (!this.importers.has(id)) this.importers.set(id, importer);
  }

  /** V8 runs a whole graph in one call, so each body has to say when it begins and ends. No line moves. */
  rewrite(id: string, source: string): string {
    const module = this.modules.get(id);
    if (module) module.format = 'module';
    const index = this.bodies.push({ id }) - 1;
    const code = source.startsWith('#!') ? `//${source.slice(2)}` : source;
    return `${BEGIN_BODY}(${index});${code}\n;${END_BODY}(${index});`;
  }

  private ofThisEntry(id: string | undefined): TimedModule | undefined {
    const module = id === undefined ? undefined : this.modules.get(id);
    return module?.entry === this.entry ? module : undefined;
  }

  private add(id: string): TimedModule {
    const importer = this.importers.get(id);
    const parent = this.ofThisEntry(importer) ?? this.ofThisEntry(this.spans.at(-1)?.module.id);
    const format = id.startsWith('node:') ? 'builtin' : (FORMATS[extname(id)] ?? 'commonjs');
    const module: TimedModule = { id, parent: parent?.id, format, entry: this.entry, selfMs: 0 };
    this.modules.set(id, module);
    return module;
  }

  private book(module: TimedModule | undefined): void {
    const time = now();
    if (module) module.selfMs += time - this.bookedUntil;
    this.bookedUntil = time;
  }
}
