// Finds the apps that are installed under the root: each is a folder with a package.json.
import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { writeBootProgress } from '../runtime/event-log';
import { Log } from '../runtime/log';
import type { Root } from '../runtime/root';
import { decodeText } from '../runtime/text-file';
import { describe, messageOf } from '../runtime/usage';
import type { Caller } from './binder-wire';

export interface PackageInfo {
  name: string;
  version: string;
  /** On the device. */
  folder: string;
  main: string;
  /** Its uid if Android's ids are applied. */
  appId: number;
  abi: string | undefined;
  isHome: boolean;
  isDebuggable: boolean;
}

const SYSTEM_FOLDERS = ['/system/priv-app', '/system/app', '/vendor/app', '/product/app'];
const DATA_FOLDER = '/data/app';
/** A line for each app that has ever been installed: its name and its id, which therefore stays the same. */
const ID_FILE = '/data/system/packages.list';
const FIRST_APP_ID = 10_000;

const log = new Log('PackageManager');

function readManifest(root: Root, folder: string): Omit<PackageInfo, 'appId'> {
  const {
    name,
    version = '',
    main = 'index.js',
    android,
  } = JSON.parse(decodeText(readFileSync(root.resolve(`${folder}/package.json`))));
  if (typeof name !== 'string' || !/^[\w@][\w@./-]{0,200}$/.test(name))
    throw new Error(`"name" must be a package name, but is ${describe(name)}`);
  const { abi, home = false, debuggable = false } = android ?? {};
  for (const [field, value, type] of [
    ['main', main, 'string'],
    ['android.abi', abi ?? '', 'string'],
    ['android.home', home, 'boolean'],
    ['android.debuggable', debuggable, 'boolean'],
  ]) {
    if (typeof value !== type) throw new Error(`"${field}" must be a ${type}, but is ${describe(value)}`);
  }
  return {
    name,
    version: String(version),
    folder,
    main: join(folder, main),
    abi,
    isHome: home,
    isDebuggable: debuggable,
  };
}

export class PackageManagerService {
  private packages = new Map<string, PackageInfo>();
  private readonly ids = new Map<string, number>();
  /** A scan is repeated for each start, and should not repeat its complaints. */
  private readonly complaints = new Set<string>();

  constructor(
    private readonly root: Root,
    private readonly hasAndroidIds: boolean,
  ) {}

  /** What other processes can call. */
  readonly service = {
    getInstalledPackages: (): PackageInfo[] => [...this.scan().values()],
    getPackageInfo: (_: Caller, name: string): PackageInfo | null => this.find(name) ?? null,
  };

  get home(): PackageInfo | undefined {
    return [...this.packages.values()].findLast(({ isHome }) => isHome);
  }

  onStart(): void {
    writeBootProgress('pms_start');
    const saved =
      this.hasAndroidIds && existsSync(this.root.resolve(ID_FILE))
        ? readFileSync(this.root.resolve(ID_FILE), 'utf8')
        : '';
    for (const [, name = '', id] of saved.matchAll(/^(\S+) (1\d{4})\b/gm)) this.ids.set(name, Number(id));
    this.scan(writeBootProgress);
    writeBootProgress('pms_scan_end');
    log.i(`Finished scanning. Packages: ${this.packages.size}`);
    writeBootProgress('pms_ready');
  }

  /** An app may have been installed or changed since the boot. */
  find(name: string): PackageInfo | undefined {
    const known = this.packages.get(name);
    const now = known && this.read(known.folder);
    return now?.name === name ? now : this.scan().get(name);
  }

  /** An app in /data replaces the system's of the same name. */
  private scan(onStep: (step: string) => void = () => {}): Map<string, PackageInfo> {
    const found = new Map<string, PackageInfo>();
    const scanFolder = (parent: string): void => {
      const names = existsSync(this.root.resolve(parent)) ? readdirSync(this.root.resolve(parent)).sort() : [];
      for (const info of names.flatMap((name) => this.read(join(parent, name)) ?? [])) found.set(info.name, info);
    };
    onStep('pms_system_scan_start');
    SYSTEM_FOLDERS.forEach(scanFolder);
    onStep('pms_data_scan_start');
    scanFolder(DATA_FOLDER);
    this.packages = found;
    return found;
  }

  private read(folder: string): PackageInfo | undefined {
    try {
      if (!existsSync(this.root.resolve(`${folder}/package.json`))) return undefined;
      const manifest = readManifest(this.root, folder);
      return { ...manifest, appId: this.idOf(manifest.name) };
    } catch (error) {
      const complaint = `Failed to parse ${folder}/package.json: ${this.root.shorten(messageOf(error))}`;
      if (!this.complaints.has(complaint)) log.w(complaint);
      this.complaints.add(complaint);
      return undefined;
    }
  }

  private idOf(name: string): number {
    const known = this.ids.get(name);
    if (known !== undefined) return known;
    const id = Math.max(FIRST_APP_ID - 1, ...this.ids.values()) + 1;
    this.ids.set(name, id);
    if (this.hasAndroidIds) {
      const file = this.root.resolve(ID_FILE);
      mkdirSync(dirname(file), { recursive: true });
      writeFileSync(`${file}.new`, [...this.ids].map((entry) => `${entry.join(' ')}\n`).join(''));
      renameSync(`${file}.new`, file);
    }
    return id;
  }
}
