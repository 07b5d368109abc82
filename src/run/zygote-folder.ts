// The folder of one background zygote. Whoever holds its lock is that zygote, or is about to start it.
import {
  appendFileSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { attempt } from '../core/attempt';
import { isLocked, tryLock } from '../linux/file-lock';
import type { LoadedModules } from '../node/loaded-modules';

/** What `zygote status` shows. */
export interface RunRecord {
  version: 1;
  project: string;
  command: string;
  script: string;
  node: string;
  pid?: number;
  /** The entry of the project's preload that it is at. */
  loading?: string;
  /** Absent until it serves. */
  holds?: { files: number; characters: number; preloaded: number };
}

const PREFIX = 'run-';
const LOAD_REPORT = 'learnt-';
const NOTICES_REMEMBERED = 32;

function readJson<T>(path: string): T | undefined {
  try {
    return JSON.parse(readFileSync(path, 'utf8'));
  } catch {
    return undefined;
  }
}

export class ZygoteFolder {
  constructor(readonly path: string) {}

  static listIn(parent: string): ZygoteFolder[] {
    return readdirSync(parent)
      .filter((name) => name.startsWith(PREFIX))
      .map((name) => new ZygoteFolder(join(parent, name)));
  }

  get logFile(): string {
    return join(this.path, 'log');
  }

  get isLive(): boolean {
    return isLocked(join(this.path, 'lock'));
  }

  /** Each run touches the folder. */
  get lastUsed(): number {
    return statSync(this.path, { throwIfNoEntry: false })?.mtimeMs ?? 0;
  }

  create(): void {
    mkdirSync(this.path, { recursive: true, mode: 0o700 });
  }

  /** Returns the lock's descriptor, or undefined if another has it. */
  claim(): number | undefined {
    this.create();
    return tryLock(join(this.path, 'lock'));
  }

  /** Only for the holder of the lock. It is moved away first, so that a successor starts on an empty one. */
  remove(): void {
    const away = this.path.replace(/run-(\w+)$/, `gone-$1-${process.pid}`);
    renameSync(this.path, away);
    rmSync(away, { recursive: true, force: true });
  }

  readRecord(): RunRecord | undefined {
    return readJson(join(this.path, 'record.json'));
  }

  writeRecord(record: RunRecord): void {
    this.write('record.json', record);
  }

  /** Why a run was a plain one, if that is more than its being the first. */
  readReason(): string | null {
    return readJson(join(this.path, 'reason.json')) ?? null;
  }

  writeReason(reason: string): void {
    this.write('reason.json', reason);
  }

  /** For a new zygote: forgets the last one's reason and runs, but not what the user has been told. */
  startAfresh(): void {
    for (const name of ['reason.json', 'served', 'declined']) rmSync(join(this.path, name), { force: true });
  }

  /** A byte for each, so that runs at the same time lose none. */
  countRun(kind: 'served' | 'declined'): void {
    attempt(() => appendFileSync(join(this.path, kind), '.', { mode: 0o600 }));
  }

  readRuns(kind: 'served' | 'declined'): number {
    return statSync(join(this.path, kind), { throwIfNoEntry: false })?.size ?? 0;
  }

  /** For the next run to print, unless one has had the same text. */
  leaveNotice(text: string): void {
    const read = (name: string): string[] => readJson(join(this.path, name)) ?? [];
    const said = read('said.json');
    if (said.includes(text)) return;
    this.write('said.json', [...said, text].slice(-NOTICES_REMEMBERED));
    this.write('notices.json', [...read('notices.json'), text]);
  }

  /** Only one of several runs gets them. */
  takeNotices(): string[] {
    const [waiting, taken] = [`${this.path}/notices.json`, `${this.path}/taken-${process.pid}`];
    if (!existsSync(waiting)) return [];
    attempt(() => renameSync(waiting, taken));
    const notices = readJson<string[]>(taken);
    rmSync(taken, { force: true });
    return notices ?? [];
  }

  leaveLoadReport(report: LoadedModules): void {
    this.write(`${LOAD_REPORT}${process.pid}`, report);
  }

  takeLoadReports(): LoadedModules[] {
    const names = readdirSync(this.path).filter((name) => name.startsWith(LOAD_REPORT));
    return names.flatMap((name) => {
      const report = readJson<LoadedModules>(join(this.path, name));
      rmSync(join(this.path, name), { force: true });
      return report ?? [];
    });
  }

  /** A reader sees all of it or none. */
  private write(name: string, content: unknown): void {
    const draft = join(this.path, `draft-${process.pid}`);
    writeFileSync(draft, JSON.stringify(content), { mode: 0o600 });
    renameSync(draft, join(this.path, name));
  }
}
