// Forking rests on facts that Node does not promise, so each Node binary proves them once in a throw-away process.
import { spawn } from 'node:child_process';
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { stampOfBuild } from '../os/build-stamp';
import { privateFolder } from '../os/private-folder';
import { checkRoomToSpawn } from '../os/room';
import { describeExit } from '../protocol/ending';
import { appProcessCommand } from './vm-options';

export const SELF_TEST = 'zygote.SelfTest';

function verdictFile(): string | undefined {
  const key = createHash('sha256').update(JSON.stringify(stampOfBuild())).digest('hex').slice(0, 16);
  try {
    return join(privateFolder(), `self-test-${key}`);
  } catch {
    // With nowhere to remember the verdict, the test runs at each start.
    return undefined;
  }
}

export async function proveForkWorks(): Promise<void> {
  const file = verdictFile();
  if (file !== undefined && existsSync(file)) return;
  const [node = '', ...args] = appProcessCommand(['-Xlog:silent', '/', SELF_TEST]);
  const env = { ...process.env, NODE_OPTIONS: undefined, NODE_EXTRA_CA_CERTS: undefined };
  checkRoomToSpawn(1);
  const test = spawn(node, args, { env, stdio: ['ignore', 'ignore', 'pipe'] });
  let output = '';
  test.stderr.on('data', (chunk) => {
    output += chunk;
  });
  const [code, signal] = await once(test, 'close');
  if (code !== 0) {
    const why = /^\w*Error: (.*)/m.exec(output)?.[1] ?? output.trim().split('\n').at(-1);
    throw new Error(
      `cannot fork Node ${process.version}: its self-test ${describeExit({ code, signal })}${why ? `: ${why}` : ''}`,
    );
  }
  try {
    if (file !== undefined) writeFileSync(file, `${process.execPath} ${process.version} passed\n`);
  } catch {
    // As above.
  }
}
