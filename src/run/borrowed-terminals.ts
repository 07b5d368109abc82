// A project's own preload runs in the zygote, and must see the terminals there that it would see in the run.
import tty from 'node:tty';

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
