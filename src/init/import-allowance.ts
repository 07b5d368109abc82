// Files that import each other several times over would take for ever, even without a cycle.
const MAX_FILES = 10_000;
const MAX_DEPTH = 100;
/** Twice the largest file that init reads. */
const MAX_CHARACTERS = 32 * 1024 * 1024;
const MAX_PATH_LENGTH = 4096;

/** A short line can expand to a long path, which each error about it would then quote. */
export function checkImportPath(path: string): string {
  if (path.length <= MAX_PATH_LENGTH) return path;
  throw new Error(`the path of an import may have ${MAX_PATH_LENGTH} characters, but has ${path.length}`);
}

/** How much reading one rc or property file may lead to. */
export class ImportAllowance {
  private files = 0;
  private characters = 0;

  /** Once it is, and that has been reported, further imports are passed over. */
  get isSpent(): boolean {
    return this.files > MAX_FILES || this.characters > MAX_CHARACTERS;
  }

  spendFile(depth: number): void {
    if (++this.files > MAX_FILES || depth > MAX_DEPTH)
      throw new Error(`over ${MAX_FILES} files, or imports over ${MAX_DEPTH} deep`);
  }

  /** Returns the text. */
  spendText(text: string): string {
    this.characters += text.length;
    if (this.isSpent) throw new Error(`over ${MAX_CHARACTERS} characters in all the files`);
    return text;
  }
}
