// A project's own preload runs in the zygote, where the command line has no arguments yet.
import { attempt } from '../core/attempt';
import { framesBelow } from '../node/call-sites';
import type { Internal } from '../node/internals';
import { pathOf } from '../node/module-id';
import { isOwnedBy, ownerOf } from '../runtime/code-owner';

/** It only keeps a slice, as `ts.sys.args`. */
const HARMLESS = ['typescript'];
const ALL = Symbol('all arguments');

export class ArgumentWatch {
  /** By file: the words that it has looked for. */
  private readonly looks = new Map<string, Set<unknown>>();
  private readonly slices: [copy: string[], range: number[]][] = [];

  constructor(private readonly project: string) {}

  /** Returns the function that ends the watch, which takes the packages and files whose looks do no harm. */
  begin(script: string): (harmless: readonly string[]) => void {
    const { argv } = process;
    let isWatching = true;
    const note = (word: unknown, top: (...args: never[]) => unknown): void => {
      const files = framesBelow(top).map((frame) => frame.getFileName());
      const file = pathOf(files.find((name) => name && !name.startsWith('node:')) ?? 'the preload');
      this.looks.set(file, (this.looks.get(file) ?? new Set()).add(word));
    };
    const get = (target: Internal, key: string | symbol): unknown => {
      if (!isWatching || key === '0' || key === '1') return target[key];
      if (key === 'includes' || key === 'indexOf') {
        return function search(word: unknown, from?: number): unknown {
          note(word, search);
          return target[key](word, from);
        };
      }
      note(ALL, get);
      if (key !== 'slice') return target[key];
      return (...range: number[]): string[] => {
        const copy = target.slice(...range);
        this.slices.push([copy, range]);
        return copy;
      };
    };
    argv.splice(1, argv.length, script);
    process.argv = new Proxy(argv, { get }) as string[];
    return (harmless) => {
      isWatching = false;
      process.argv = argv;
      for (const file of this.looks.keys()) {
        if (isOwnedBy([...HARMLESS, ...harmless], file, this.project)) this.looks.delete(file);
      }
    };
  }

  /** Why these arguments would have changed the preload, if they would. */
  findConflict(args: readonly string[]): string | undefined {
    const conflicts = [...this.looks].flatMap(([file, words]) => {
      const word = words.has(ALL) ? args[0] : args.find((argument) => words.has(argument));
      const owner = JSON.stringify(ownerOf(file, this.project));
      return word === undefined ? [] : { owner, deed: words.has(ALL) ? 'reads' : `looks for ${word} in` };
    });
    if (conflicts.length === 0) return undefined;
    const deeds = new Set(conflicts.map(({ owner, deed }) => `${owner} ${deed} process.argv`));
    const owners = [...new Set(conflicts.map(({ owner }) => owner))].join(', ');
    return (
      `${[...deeds].join(' and ')} during the preload, which sees no arguments. If that does no harm, ` +
      `call require("zygote/runtime").ignoreArguments(${owners}) in the warm-up module`
    );
  }

  /** In a child, once it has its arguments. */
  fillSlices(): void {
    for (const [copy, range] of this.slices)
      attempt(() => copy.splice(0, copy.length, ...process.argv.slice(...range)));
  }
}
