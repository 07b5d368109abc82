// V8's code cache of one file. V8 trusts what it is given, and crashes on another binary's cache or a damaged one.
import { createHash } from 'node:crypto';
import { existsSync, readFileSync, readlinkSync, symlinkSync, unlinkSync } from 'node:fs';
import { cachedDataVersionTag } from 'node:v8';
import { attempt } from '../core/attempt';
import { describeFile, describeNode, findCacheFile, removeCacheFile, writeCacheFile } from './cache-files';

const DIGEST_BYTES = 32;

export class CodeCache {
  private readonly key: string;
  private readonly file: string | undefined;
  /** A link to the pid of a process that is trying the cache. It outlasts one that crashes. */
  private readonly trial: string;
  private isOnTrial = false;

  /** Without `own`, it lies in the private folder. */
  constructor(path: string, own?: { file: string; source: string }) {
    const flags = [cachedDataVersionTag(), process.execArgv, process.env.NODE_OPTIONS];
    this.key = JSON.stringify([describeFile(path), describeNode(), flags, own?.source]);
    this.file = own?.file ?? findCacheFile('code', this.key);
    this.trial = `${this.file}.trial`;
  }

  /** Undefined unless it is whole, and has crashed nobody. Call `acquit` once its code has run. */
  read(): Buffer | undefined {
    const { file } = this;
    const content = file === undefined ? undefined : attempt(() => readFileSync(file));
    const data = content?.subarray(DIGEST_BYTES);
    if (!data || !content?.subarray(0, DIGEST_BYTES).equals(this.digest(data))) return undefined;
    try {
      symlinkSync(String(process.pid), this.trial);
      this.isOnTrial = true;
    } catch {
      const pid = attempt(() => readlinkSync(this.trial));
      // In a container, each start may get the same pid.
      if (pid !== undefined && (Number(pid) === process.pid || !existsSync(`/proc/${pid}`))) return undefined;
    }
    return data;
  }

  acquit(): void {
    if (this.isOnTrial) attempt(() => unlinkSync(this.trial));
  }

  write(data: Buffer): void {
    if (this.file === undefined) return;
    writeCacheFile('code', this.file, Buffer.concat([this.digest(data), data]));
    removeCacheFile(this.trial);
  }

  private digest(data: Buffer): Buffer {
    return createHash('sha256').update(this.key).update(data).digest();
  }
}
