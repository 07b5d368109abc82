// Random bytes that user code has drawn in the zygote are the same in every child. They are renewed, or named.
import { readFileSync } from 'node:fs';
import { adoptGenerator, type Drawer } from '../fork/id-generators';
import { listenForDraws } from '../fork/random-draws';
import { pathOf } from '../node/module-id';
import type { AndroidRuntime } from '../runtime/android-runtime';
import { isOwnedBy, ownerOf, packageOf } from '../runtime/code-owner';
import { Log } from '../runtime/log';

/** Each size of buffer is kept until the review, so their number needs a limit. */
const MAX_SIZES = 16;

const log = new Log('Zygote');

/** The manifest has the true name of a package that is installed under an alias. */
function isRenewed(folder: string, drawer: Drawer): boolean {
  try {
    return adoptGenerator(JSON.parse(readFileSync(`${folder}/package.json`, 'utf8')), drawer);
  } catch {
    return false;
  }
}

export class SharedRandomness {
  private readonly drawers = new Map<string, Drawer & { culprit: string }>();
  private readonly named = new Set<string>();

  constructor(private readonly runtime: AndroidRuntime) {}

  /** Until the next call or the review, each draw is put down to `culprit`. */
  watch(culprit: string): void {
    listenForDraws((file, target) => {
      const drawer = this.drawers.get(file) ?? { file, culprit, targets: new Map() };
      this.drawers.set(file, drawer);
      if (!target || (drawer.targets.size >= MAX_SIZES && !drawer.targets.has(target.byteLength))) return;
      drawer.targets.set(target.byteLength, target);
    });
  }

  review(): void {
    listenForDraws(undefined);
    const { project } = this.runtime.loader.classPath;
    const { sharesRandomBytes = [] } = this.runtime.host;
    const found = new Map<string, string[]>();
    for (const drawer of this.drawers.values()) {
      const path = pathOf(drawer.file);
      const owner = packageOf(path);
      const name = ownerOf(path, project);
      if (
        this.named.has(name) ||
        (owner && isRenewed(owner.folder, drawer)) ||
        isOwnedBy(sharesRandomBytes, path, project)
      )
        continue;
      this.named.add(name);
      found.set(drawer.culprit, [...(found.get(drawer.culprit) ?? []), JSON.stringify(name)]);
    }
    this.drawers.clear();
    if (found.size === 0) return;
    const list = [...found].map(([culprit, names]) =>
      culprit.startsWith(names.join()) ? culprit : `${names.join(', ')} during ${culprit}`,
    );
    log.w(
      `Random bytes were drawn in the zygote by ${list.join('; ')}. What is kept of them is the same in every child, ` +
        'so ids and tokens may repeat. Move that step into afterFork(() => { … }), or leave it out. If it is meant, ' +
        `call require("zygote/runtime").shareRandomBytes(${[...found.values()].flat().join(', ')}) in a preloaded module.`,
    );
  }
}
