// JniInvocation: which virtual machine app_process loads. Here that is a Node binary.
import { spawnSync } from 'node:child_process';
import { Log } from '../runtime/log';
import type { Properties } from './properties';
import type { RootFiles } from './root-files';

const LIBRARY_PROPERTY = 'persist.sys.dalvik.vm.lib.2';
/** Stands for the Node that runs init. */
const DEFAULT_LIBRARY = 'libart.so';
const FOLDERS = ['/system/lib64', '/system/lib', '/system/bin'];
const CHECK_MS = 10_000;

const log = new Log('JniInvocation');

function findFault(file: string | undefined): string | undefined {
  if (file === undefined) return 'there is no such file in the root';
  const options = { encoding: 'utf8', timeout: CHECK_MS, killSignal: 'SIGKILL' } as const;
  const { error, stdout } = spawnSync(file, ['--print', '"node " + process.versions.node'], options);
  return error?.message ?? (/^node \d+\./.test(stdout) ? undefined : 'it is no Node');
}

export function chooseVm(properties: Properties, files: RootFiles): string {
  const name = properties.get(LIBRARY_PROPERTY) || DEFAULT_LIBRARY;
  if (name === DEFAULT_LIBRARY) return process.execPath;
  if (properties.get('ro.debuggable') !== '1') {
    log.w(`${LIBRARY_PROPERTY} is passed over, since ro.debuggable is not 1.`);
    return process.execPath;
  }
  const inRoot = (name.includes('/') ? [name] : FOLDERS.map((folder) => `${folder}/${name}`)).find((path) =>
    files.exists(path),
  );
  // Only the caller can name a file of this machine, and no file of the root.
  const isCallers = name.startsWith('/') && properties.given.get(LIBRARY_PROPERTY) === name;
  const file = inRoot === undefined ? (isCallers ? name : undefined) : files.root.resolve(inRoot);
  const fault = findFault(file);
  if (fault === undefined) return file as string;
  log.w(`Falling back from ${name} to ${DEFAULT_LIBRARY} after dlopen error: ${fault}`);
  return process.execPath;
}
