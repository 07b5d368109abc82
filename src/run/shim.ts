// Reads the shell scripts that pnpm and Yarn put before a bin. One that does anything more is left to the shell.
import { realpathSync } from 'node:fs';
import { dirname } from 'node:path';
import { attempt } from '../core/attempt';
import { currentFolder } from './folders';

export interface NodeStart {
  options: string[];
  script: string | undefined;
  variables: Record<string, string>;
}

type Shim = NodeStart & { node?: string };
type Variables = Record<string, string>;

const YARN = /^#!\/bin\/sh\n+exec (.+) "\$@"\n?$/;
const PNPM_START =
  /(?<=\n)if .*; then\n(?: {2}exec .*\n|elif .*; then\n)+else\n {2}exec (.+) "\$@"\nfi\n(?:#.*\n)*(?:#.*)?$/;
const PNPM_NODE_PATH =
  /\nif \[ -z "\$NODE_PATH" \]; then\n {2}export NODE_PATH=(.+)\nelse\n {2}export NODE_PATH=(.+)\nfi\n$/;
/** The lines with which each version of pnpm finds the shim's folder. They leave the environment as it was. */
const PNPM_PREAMBLE =
  /^(?:$|#| |[a-z_]+=|case |esac$|while |done$|run_helper\(\) \{$|\}$|\{ read -r os |PATH=\$\{helper_path|if \[ -n "\$caller_path_set" \])/;
const PIECE = /( +)|'([^']*)'|"([^"\\`]*)"|([\w./:=@+,-]+)|(.)/g;

/** Undefined if the text has more than quotes and these variables. */
function expandWords(text: string, variables: Variables): string[] | undefined {
  const words = [''];
  let isPlain = true;
  const substitute = (_: string, name: string): string => {
    isPlain &&= Object.hasOwn(variables, name);
    return variables[name] ?? '';
  };
  for (const [, space, literal, quoted, bare, other] of text.matchAll(PIECE)) {
    if (other) return undefined;
    if (space) words.push('');
    else words[words.length - 1] += literal ?? bare ?? (quoted as string).replace(/\$(\w*)/g, substitute);
  }
  return isPlain ? words : undefined;
}

/** What a shell makes of a PWD that does not lead to its folder. */
function correctedFolder(): Variables {
  const cwd = currentFolder();
  const { PWD = '' } = process.env;
  return cwd === undefined || (PWD[0] === '/' && attempt(() => realpathSync(PWD)) === cwd) ? {} : { PWD: cwd };
}

function toShim(words: string[] | undefined, variables: Variables): Shim | undefined {
  const [node = '', ...options] = words ?? [];
  const script = options.pop();
  if (!/(?:^|\/)node$/.test(node) || !script?.startsWith('/')) return undefined;
  if (!options.every((option) => option.startsWith('-'))) return undefined;
  return { options, script, variables: { ...correctedFolder(), ...variables }, ...(node !== 'node' && { node }) };
}

function readPnpmShim(text: string, path: string): Shim | undefined {
  const start = PNPM_START.exec(text);
  if (!start) return undefined;
  const before = text.slice(0, start.index);
  const search = PNPM_NODE_PATH.exec(before);
  const preamble = before.slice(0, search?.index).split('\n');
  if (!preamble.every((line) => PNPM_PREAMBLE.test(line))) return undefined;
  const basedir = dirname(preamble.some((line) => line.startsWith('basedir_abs=')) ? realpathSync(path) : path);
  const { NODE_PATH = '' } = process.env;
  const known = { basedir, basedir_abs: basedir, NODE_PATH };
  const words = expandWords(start[1] as string, known);
  if (!search) return toShim(words, {});
  const [value, more] = expandWords(search[NODE_PATH === '' ? 1 : 2] as string, known) ?? [];
  return value === undefined || more !== undefined ? undefined : toShim(words, { NODE_PATH: value });
}

export function readShim(text: string, path: string): Shim | undefined {
  const [, command] = YARN.exec(text) ?? [];
  return command === undefined ? readPnpmShim(text, path) : toShim(expandWords(command, {}), {});
}
