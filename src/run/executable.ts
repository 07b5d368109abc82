// What starting a file comes to: a Node with a script, or something else.
import { accessSync, closeSync, constants, openSync, readSync, realpathSync } from 'node:fs';
import { attempt } from '../core/attempt';
import { type NodeStart, readShim } from './shim';

interface OtherStart {
  /** Goes before the file. */
  interpreter: string[];
  /** Goes on from the file's path. */
  why: string;
}

/** More than any shim has. */
const HEAD_BYTES = 16 * 1024;
/** `env -S` would make more of quotes, escapes and variables than words. */
const NODE_SHEBANG =
  /^#![ \t]*(?:\S*\/env[ \t]+(?:-S[ \t]*)?node|(\S*\/node))((?:[ \t]+-[^\s'"\\$]+)*)[ \t]*(?:\r?\n|$)/;

/** Undefined for a binary that may be executed and not read. */
function readHead(path: string): string | undefined {
  return attempt(() => {
    const [fd, head] = [openSync(path, 'r'), Buffer.allocUnsafeSlow(HEAD_BYTES)];
    const length = attempt(() => readSync(fd, head));
    closeSync(fd);
    return head.toString('utf8', 0, length ?? 0);
  });
}

const isExecutable = (path: string): boolean => attempt(() => accessSync(path, constants.X_OK) ?? true) ?? false;

/** `ownNode` is the project's own `node`, which comes first on the PATH of a bin. */
export function readExecutable(path: string, isBin: boolean, ownNode?: string): NodeStart | OtherStart {
  const head = readHead(path);
  const script = { options: [], script: path, variables: {} };
  const onThisNode = (node: string | undefined, start: NodeStart): NodeStart | OtherStart =>
    node === undefined || attempt(() => realpathSync(node)) === process.execPath || !isExecutable(path)
      ? start
      : { interpreter: [], why: `is run by another Node, ${node}` };

  const [line, node = ownNode, options = ''] = NODE_SHEBANG.exec(head ?? '') ?? [];
  if (line !== undefined) return onThisNode(node, { ...script, options: options.match(/\S+/g) ?? [] });
  const shim = head?.startsWith('#!/bin/sh\n') && head.length < HEAD_BYTES ? readShim(head, path) : undefined;
  if (shim) return onThisNode(shim.node ?? ownNode, shim);
  const isNative = head === undefined || /^(?:#!|\x7fELF|[^\n]*\0)/.test(head);
  if (isNative && (isExecutable(path) || !/\.[cm]?[jt]s$/.test(path)))
    return { interpreter: [], why: 'is no Node script' };
  // As in a shell, where a text without a first line that names its interpreter is a shell script.
  return isBin || path.endsWith('.sh') ? { interpreter: ['/bin/sh'], why: 'is a shell script' } : script;
}
