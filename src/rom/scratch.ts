import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

/** A temporary folder, which is made when it is first needed. */
export class Scratch {
  private count = 0;

  constructor(private folder?: string) {}

  /** A path in it that nothing has yet. */
  newPath(): string {
    this.folder ??= mkdtempSync(join(tmpdir(), 'zygote-apex-'));
    return join(this.folder, String(this.count++));
  }

  remove(): void {
    if (this.folder !== undefined) rmSync(this.folder, { recursive: true, force: true });
  }
}
