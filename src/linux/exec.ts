import { libc, SIG_DFL, systemError } from './libc';

/** Replaces this process. Descriptors 0 to 2 and `kept` stay open, though Node marks them close-on-exec. */
export function exec(command: readonly string[], kept: readonly number[] = [], argv0 = command[0]): never {
  const F_SETFD = 2;
  for (const fd of [0, 1, 2, ...kept]) libc.fcntl(fd, F_SETFD, 0);
  // An ignored signal would stay ignored, and Node ignores these two.
  const [SIGPIPE, SIGXFSZ] = [13, 25];
  for (const signal of [SIGPIPE, SIGXFSZ]) libc.signal(signal, SIG_DFL);
  libc.execv(command[0] as string, [argv0 as string, ...command.slice(1), null]);
  throw systemError(`run ${command[0]}`);
}

/** The descriptors that init has handed over. */
export function inheritedSockets(): number[] {
  return Object.entries(process.env).flatMap(([name, fd]) =>
    name.startsWith('ANDROID_SOCKET_') ? [Number(fd) | 0] : [],
  );
}
