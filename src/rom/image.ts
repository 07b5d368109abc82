// Takes the jars and class paths out of an APEX's file system image, with the tools of those who make such images.
import { spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { delimiter, dirname, join } from 'node:path';

export const MAX_IMAGE_BYTES = 2 ** 30;
const MAX_FILES = 5000;
const MAX_SECONDS = 60;
const WANTED = ['etc/classpaths', 'javalib'];
const PACKAGES = { debugfs: 'e2fsprogs', 'dump.erofs': 'erofs-utils', 'fsck.erofs': 'erofs-utils' };

type Tool = keyof typeof PACKAGES;

/** Debian keeps them in sbin, which only root has on the PATH. */
function findTool(tool: Tool): string {
  const folders = (process.env.PATH ?? '').split(delimiter).filter((folder) => folder.startsWith('/'));
  const beside = folders.map((folder) => folder.replace(/\/bin\/?$/, '/sbin'));
  const path = [...folders, ...beside].map((folder) => join(folder, tool)).find(existsSync);
  if (path === undefined) throw new Error(`reading its image takes ${tool}. Install the package ${PACKAGES[tool]}`);
  return path;
}

/** One image, and what it may still take. */
class Extraction {
  private readonly deadline = performance.now() + 1000 * MAX_SECONDS;
  private bytes = 0;
  private files = 0;

  constructor(private readonly image: string) {}

  run(tool: Tool, ...args: string[]) {
    const timeout = Math.max(1, Math.ceil(this.deadline - performance.now()));
    const options = { timeout, killSignal: 'SIGKILL', maxBuffer: MAX_IMAGE_BYTES, env: { LC_ALL: 'C' } } as const;
    const { error, status, signal, stdout, stderr } = spawnSync(findTool(tool), [...args, this.image], options);
    if ((error as NodeJS.ErrnoException)?.code === 'ETIMEDOUT')
      throw new Error(`its image is not read after ${MAX_SECONDS} s`);
    if (error || signal) throw new Error(`${tool} has failed on its image (${signal ?? error?.message})`);
    // debugfs begins with its version.
    const complaint =
      String(stderr)
        .replace(/^debugfs \d.*\n/, '')
        .trim()
        .split('\n')[0] ?? '';
    return { status, stdout, complaint, refusal: new Error(`${tool} cannot read its image: ${complaint}`) };
  }

  count(bytes: number): void {
    this.bytes += bytes;
    if (!(this.bytes <= MAX_IMAGE_BYTES) || ++this.files > MAX_FILES)
      throw new Error(`its image holds more than 1 GiB or ${MAX_FILES} files`);
  }
}

/** debugfs only prints, so no name in the image decides where anything is written. It exits with 0 whatever happens. */
function extractExt4(extraction: Extraction, target: string): void {
  for (const folder of WANTED) {
    const listing = extraction.run('debugfs', '-R', `ls -p /${folder}`);
    if (listing.complaint !== '' && !listing.complaint.includes('File not found')) throw listing.refusal;
    const files = String(listing.stdout).matchAll(/^\/(\d+)\/10\d{4}\/\d+\/\d+\/([^/\n]+\.(?:jar|pb))\/(\d+)\/$/gm);
    for (const [, inode, name = '', size] of files) {
      extraction.count(Number(size));
      const { stdout, refusal } = extraction.run('debugfs', '-R', `cat <${inode}>`);
      if (stdout.length !== Number(size)) throw refusal;
      const path = join(target, folder, name);
      mkdirSync(dirname(path), { recursive: true });
      writeFileSync(path, stdout);
    }
  }
}

/** fsck.erofs writes all of an image wherever its names lead, so each is looked at first. */
function checkErofs(extraction: Extraction, selector = '--path=/'): void {
  const { status, stdout, refusal } = extraction.run('dump.erofs', '--ls', selector);
  const [head = '', ...listing] = stdout.toString('latin1').split(/^ +NID +TYPE +FILENAME\n/m);
  const size = /^Size: (\d+)/m.exec(head)?.[1];
  if (status !== 0 || size === undefined) throw refusal;
  extraction.count(Number(size));
  const names = new Set<string>();
  for (const line of listing.join('\n').split('\n').filter(Boolean)) {
    const [, nid, name = ''] = /^ *(\d+) +\d+ {2}([^/\0]+)$/.exec(line) ?? [];
    if (nid === undefined || names.has(name) || listing.length > 1)
      throw new Error('its image has a file name that is not allowed, or one twice');
    names.add(name);
    if (name !== '.' && name !== '..') checkErofs(extraction, `--nid=${nid}`);
  }
}

function extractErofs(extraction: Extraction, target: string): void {
  findTool('fsck.erofs');
  const { stdout, status, refusal } = extraction.run('dump.erofs', '--ls', '--path=/');
  if (status !== 0) throw refusal;
  if (!/ javalib$/m.test(String(stdout))) return;
  checkErofs(extraction);
  const extracted = extraction.run('fsck.erofs', `--extract=${target}`, '--no-preserve');
  if (extracted.status !== 0) throw extracted.refusal;
}

/** `target` must not exist. The image is written beside it for the while. */
export function extractImage(bytes: Uint8Array, target: string): void {
  const magicAt = (offset: number, length: number): string =>
    Buffer.from(bytes.subarray(offset, offset + length)).toString('hex');
  const extract =
    magicAt(1024, 4) === 'e2e1f5e0' ? extractErofs : magicAt(1080, 2) === '53ef' ? extractExt4 : undefined;
  if (!extract) throw new Error('its image is neither ext4 nor EROFS');
  const image = `${target}.img`;
  writeFileSync(image, bytes);
  try {
    extract(new Extraction(image), target);
    mkdirSync(target, { recursive: true });
  } finally {
    rmSync(image);
  }
}
