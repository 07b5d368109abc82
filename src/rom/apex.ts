// An APEX, packed or not: the name under which a device mounts it, and a folder with its jars.
import { readdirSync, readFileSync, statSync } from 'node:fs';
import { basename } from 'node:path';
import { Archive } from '../core/archive';
import { attempt } from '../core/attempt';
import { isArchive } from '../core/dex-format';
import { describeBinary } from '../core/file-kind';
import { isFile } from '../runtime/class-path';
import { inflate, readJar } from '../runtime/dex-files';
import { Root } from '../runtime/root';
import { decodeText } from '../runtime/text-file';
import { messageOf } from '../runtime/usage';
import { CLASS_PATHS, type ClassPathName, parseFragment } from './fragments';
import { extractImage, MAX_IMAGE_BYTES } from './image';
import { Message } from './protobuf';
import type { Scratch } from './scratch';

const [PAYLOAD, ORIGINAL] = ['apex_payload.img', 'original_apex'];
const MANIFESTS = ['apex_manifest.pb', 'apex_manifest.json'];
const MAX_SMALL_FILE_BYTES = 2 ** 20;

export interface Apex {
  name: string;
  /** Its files, or else why they cannot be read. */
  content: Root | Error;
}

export function readSmallFile(root: Root, path: string): Buffer | undefined {
  const file = root.resolve(path);
  return isFile(file) && statSync(file).size <= MAX_SMALL_FILE_BYTES ? readFileSync(file) : undefined;
}

function nameInManifest(file: string, bytes: Uint8Array | undefined): string | undefined {
  const name =
    bytes && attempt(() => (file.endsWith('.pb') ? new Message(bytes).text(1) : JSON.parse(decodeText(bytes)).name));
  return typeof name === 'string' && name !== '' ? name : undefined;
}

/** Without a manifest: where its own class path says that it is, or else its file's name without a maker's changes. */
function guessName(path: string, content: Root | Error): string {
  const fragment = content instanceof Root ? readSmallFile(content, CLASS_PATHS.BOOTCLASSPATH.file) : undefined;
  const [jar = ''] = (fragment && attempt(() => parseFragment(fragment, 'BOOTCLASSPATH'))) ?? [];
  const plain = basename(path).replace(/(?:@\d+|[._](?:release|debug|compressed))*(?:\.c?apex)?$/, '');
  return /^\/apex\/([^/]+)/.exec(jar)?.[1] ?? plain.replace(/^com\.google\.android\./, 'com.android.');
}

/** An image is mostly zeros, and deflates far more than code does. */
const openArchive = (bytes: Uint8Array): Archive => new Archive(bytes, inflate, 2 * MAX_IMAGE_BYTES);

export function isPackedApex(bytes: Uint8Array): boolean {
  const archive = isArchive(bytes) ? attempt(() => openArchive(bytes)) : undefined;
  return archive !== undefined && (archive.has(PAYLOAD) || archive.has(ORIGINAL));
}

function unpackImage(image: Uint8Array, scratch: Scratch): Root {
  const folder = scratch.newPath();
  extractImage(image, folder);
  return new Root(folder);
}

async function openPacked(path: string, scratch: Scratch, names: (string | undefined)[]): Promise<Root> {
  const bytes = readJar(path, 'the file');
  if (!isArchive(bytes)) throw new Error(`it is ${describeBinary(bytes) ?? 'no zip archive'}`);
  const readManifests = async (archive: Archive): Promise<Archive> => {
    for (const file of MANIFESTS.filter((name) => archive.has(name)))
      names.push(nameInManifest(file, await archive.read(file, MAX_SMALL_FILE_BYTES)));
    return archive;
  };
  let archive = await readManifests(openArchive(bytes));
  if (archive.has(ORIGINAL)) archive = await readManifests(openArchive(await archive.read(ORIGINAL, MAX_IMAGE_BYTES)));
  if (!archive.has(PAYLOAD)) throw new Error(`it has no ${PAYLOAD}`);
  return unpackImage(await archive.read(PAYLOAD, MAX_IMAGE_BYTES), scratch);
}

/** Dumps have it flattened, or only unzipped, or with its image unpacked into a folder of that name. */
async function openFolder(path: string, scratch: Scratch, names: (string | undefined)[]): Promise<Root> {
  const root = new Root(path);
  names.push(...MANIFESTS.map((file) => nameInManifest(file, readSmallFile(root, file))));
  const entries = readdirSync(path);
  if (entries.includes('javalib')) return root;
  if (entries.includes('apex_payload')) return new Root(root.resolve('apex_payload'));
  if (entries.includes(ORIGINAL)) return openPacked(root.resolve(ORIGINAL), scratch, names);
  return entries.includes(PAYLOAD) ? unpackImage(readJar(root.resolve(PAYLOAD), PAYLOAD), scratch) : root;
}

export async function openApex(path: string, scratch: Scratch): Promise<Apex> {
  const names: (string | undefined)[] = [];
  const opened = (isFile(path) ? openPacked : openFolder)(path, scratch, names);
  const content = await opened.catch((cause) => new Error(messageOf(cause), { cause }));
  return { name: names.find(Boolean) ?? guessName(path, content), content };
}

/** The device's paths of the jars that it adds to a class path. Throws if its list is damaged. */
export function jarsOf(content: Root, name: ClassPathName, sdk?: number, prefix = ''): string[] {
  const fragment = readSmallFile(content, prefix + CLASS_PATHS[name].file);
  return fragment ? parseFragment(fragment, name, sdk) : [];
}

/** For one that is given alone: all of its jars, those of its class paths first. */
export function listJavalib(content: Root): string[] {
  const named = (['BOOTCLASSPATH', 'SYSTEMSERVERCLASSPATH'] as const).flatMap((name) => jarsOf(content, name));
  const present = attempt(() => readdirSync(content.resolve('javalib')).sort()) ?? [];
  const names = new Set([...named.map((jar) => basename(jar)), ...present.filter((name) => name.endsWith('.jar'))]);
  return [...names].map((name) => `javalib/${name}`).filter((jar) => isFile(content.resolve(jar)));
}
