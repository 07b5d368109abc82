// A project's own preload runs in the zygote, and must see there what it would see in the run.
import tty from 'node:tty';
import type { Internal } from '../node/internals';

/** What the preload has asked about the command line, which it saw without arguments. */
export class ArgumentWatch {
  private readonly sought = new Set<unknown>();
  private hasReadAll = false;

  /** Returns the function that ends the watch. */
  begin(script: string): () => void {
    const { argv } = process;
    let isWatching = true;
    argv.splice(1, argv.length, script);
    process.argv = new Proxy(argv, {
      get: (target: Internal, key) => {
        if (isWatching && (key === 'includes' || key === 'indexOf')) {
          return (word: unknown, from?: number) => this.sought.add(word) && target[key](word, from);
        }
        this.hasReadAll ||= isWatching && key !== '0' && key !== '1';
        return target[key];
      },
    }) as string[];
    return () => {
      isWatching = false;
      process.argv = argv;
    };
  }

  /** Why these arguments would have changed the preload, if they would. */
  findConflict(args: readonly string[]): string | undefined {
    if (this.hasReadAll && args.length > 0) return 'the preload reads process.argv';
    const word = args.find((argument) => this.sought.has(argument));
    return word === undefined ? undefined : `the preload looks for ${word} in process.argv`;
  }
}

/** Has the streams look like terminals where the run's are. Returns the function that ends that. */
export function borrowTerminals(terminals: readonly boolean[]): () => void {
  const { isatty, WriteStream } = tty;
  const { getColorDepth, hasColors } = WriteStream.prototype;
  let isPretending = true;
  tty.isatty = (fd) => (isPretending && terminals[fd]) || isatty(fd);
  [process.stdin, process.stdout, process.stderr].forEach((stream, fd) => {
    if (terminals[fd]) Object.assign(stream, { isTTY: true }, fd > 0 && { getColorDepth, hasColors });
  });
  return () => {
    isPretending = false;
    tty.isatty = isatty;
  };
}
