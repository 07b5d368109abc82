// The folder of one background zygote. Whoever holds its lock is that zygote, or is about to start it.
import { mkdirSync, readdirSync, readFileSync, renameSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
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
  /** Absent until it serves. */
  holds?: { files: number; characters: number; preloaded: number };
  runs?: number;
}

const PREFIX = 'run-';
const LESSON = 'learnt-';

function readJson<T>(path: string): T | undefined {
  try {
    return JSON.parse(readFileSync(path, 'utf8'));
  } catch {
    return undefined;
  }
}

export class Home {
  constructor(readonly folder: string) {}

  static listIn(parent: string): Home[] {
    return readdirSync(parent)
      .filter((name) => name.startsWith(PREFIX))
      .map((name) => new Home(join(parent, name)));
  }

  get logFile(): string {
    return join(this.folder, 'log');
  }

  get isLive(): boolean {
    return isLocked(join(this.folder, 'lock'));
  }

  /** Each run touches the folder. */
  get lastUsed(): number {
    return statSync(this.folder, { throwIfNoEntry: false })?.mtimeMs ?? 0;
  }

  create(): void {
    mkdirSync(this.folder, { recursive: true, mode: 0o700 });
  }

  /** Returns the lock's descriptor, or undefined if another has it. */
  claim(): number | undefined {
    this.create();
    return tryLock(join(this.folder, 'lock'));
  }

  /** Only for the holder of the lock. It is moved away first, so that a successor starts on an empty one. */
  remove(): void {
    const away = this.folder.replace(/run-(\w+)$/, `gone-$1-${process.pid}`);
    renameSync(this.folder, away);
    rmSync(away, { recursive: true, force: true });
  }

  readRecord(): RunRecord | undefined {
    return readJson(join(this.folder, 'record.json'));
  }

  writeRecord(record: RunRecord): void {
    this.write('record.json', record);
  }

  /** Why a run was a plain one, if that is more than its being the first. */
  readReason(): string | null {
    return readJson(join(this.folder, 'reason.json')) ?? null;
  }

  writeReason(reason: string | null): void {
    this.write('reason.json', reason);
  }

  leaveLesson(lesson: LoadedModules): void {
    this.write(`${LESSON}${process.pid}`, lesson);
  }

  takeLessons(): LoadedModules[] {
    const names = readdirSync(this.folder).filter((name) => name.startsWith(LESSON));
    return names.flatMap((name) => {
      const lesson = readJson<LoadedModules>(join(this.folder, name));
      rmSync(join(this.folder, name), { force: true });
      return lesson ?? [];
    });
  }

  /** A reader sees all of it or none. */
  private write(name: string, content: unknown): void {
    const draft = join(this.folder, `draft-${process.pid}`);
    writeFileSync(draft, JSON.stringify(content), { mode: 0o600 });
    renameSync(draft, join(this.folder, name));
  }
}
