// What init does to files, all of it inside the root.
import {
  chmodSync,
  closeSync,
  constants,
  existsSync,
  fstatSync,
  ftruncateSync,
  lchownSync,
  lstatSync,
  mkdirSync,
  openSync,
  readdirSync,
  readFileSync,
  rmdirSync,
  statSync,
  symlinkSync,
  unlinkSync,
  writeFileSync,
} from 'node:fs';
import { dirname, join, relative } from 'node:path';
import type { Root } from '../runtime/root';
import { decodeText } from '../runtime/text-file';
import { androidId } from './android-ids';

const MAX_TEXT_BYTES = 16 * 1024 * 1024;
const WRITE_FLAGS = constants.O_WRONLY | constants.O_CREAT | constants.O_NOFOLLOW | constants.O_NONBLOCK;

export class RootFiles {
  private readonly device: number;

  constructor(
    readonly root: Root,
    /** Whether Android's users and groups are applied. */
    readonly hasAndroidIds: boolean,
  ) {
    this.device = statSync(root.folder).dev;
  }

  exists(path: string): boolean {
    return existsSync(this.root.resolve(path));
  }

  /** The paths of a folder's files, sorted. Undefined if it is no folder. */
  list(path: string): string[] | undefined {
    const isA = (kind: 'isFile' | 'isDirectory', name: string) =>
      this.exists(name) && statSync(this.root.resolve(name))[kind]();
    if (!isA('isDirectory', path)) return undefined;
    return readdirSync(this.root.resolve(path))
      .sort()
      .map((name) => join(path, name))
      .filter((name) => isA('isFile', name));
  }

  read(path: string): Buffer {
    const file = this.root.resolve(path);
    const stats = statSync(file);
    if (!stats.isFile() || stats.size > MAX_TEXT_BYTES) throw new Error('it is no regular file of at most 16 MiB');
    return readFileSync(file);
  }

  /** For rc and property files, which say what is run. */
  readTrusted(path: string): string {
    if (statSync(this.root.resolve(path)).mode & 0o002)
      throw new Error('Skipping insecure file: anybody can write to it');
    return decodeText(this.read(path));
  }

  write(path: string, content: string | Uint8Array): void {
    const file = this.toChange(path);
    const fd = openSync(file, WRITE_FLAGS, 0o600);
    try {
      if (!fstatSync(fd).isFile()) throw new Error('it is no regular file');
      ftruncateSync(fd);
      writeFileSync(fd, content);
    } finally {
      closeSync(fd);
    }
  }

  makeFolder(path: string, mode: number | undefined, owners: readonly string[]): void {
    const isNew = !this.exists(path);
    if (isNew) mkdirSync(this.toChange(path));
    if (isNew || mode !== undefined) this.changeMode(path, mode ?? 0o755);
    this.changeOwner(path, owners);
  }

  /** Without Android's ids everything is one user's, who must not be locked out. Set-id bits are never set. */
  changeMode(path: string, mode: number): void {
    const file = this.toChange(path);
    const kept = statSync(file).isDirectory() ? 0o700 : 0o600;
    // Whoever can write to the root could put programs in it.
    if (file !== this.root.folder) chmodSync(file, (this.hasAndroidIds ? mode : (mode | kept) & ~0o022) & 0o1777);
  }

  changeOwner(path: string, [user, group]: readonly string[]): void {
    if (!this.hasAndroidIds || user === undefined) return;
    lchownSync(this.toChange(path, false), androidId(user), group === undefined ? -1 : androidId(group));
  }

  /** The link is relative, so that a program that follows it stays inside too. */
  link(target: string, path: string): void {
    const link = this.toChange(path, false);
    const goal = this.root.resolve(
      target.startsWith('/') ? target : join(this.root.shorten(`${dirname(link)}/`), target),
    );
    const text = relative(dirname(link), goal) || '.';
    if (!lstatSync(link, { throwIfNoEntry: false })) symlinkSync(text, link);
  }

  remove(path: string, isFolder = false): void {
    const file = this.toChange(path, false);
    if (file === this.root.folder) throw new Error('it is the root');
    (isFolder ? rmdirSync : unlinkSync)(file);
  }

  /** The host's path, unless a change there would show outside: through a mount such as /sys, or a hard link. */
  toChange(path: string, followsLast = true): string {
    const file = this.root.resolve(path, followsLast);
    const stats = lstatSync(file, { throwIfNoEntry: false });
    const folder = stats?.isDirectory() ? stats : statSync(dirname(file));
    if (folder.dev !== this.device) throw new Error('it is on another file system than the root');
    if (followsLast && stats?.isFile() && stats.nlink > 1)
      throw new Error('it has a hard link, which may lie outside the root');
    return file;
  }
}
