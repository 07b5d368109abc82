// Where a dump of a ROM has put what a device has at the top of its tree.
import { existsSync, realpathSync } from 'node:fs';
import { join } from 'node:path';
import { attempt } from '../core/attempt';

/** Where dumps keep the device's `/`, which is a ramdisk or, from Android 10, the system image. */
const ROOT_FOLDERS = ['system', 'system_root', 'root', 'ramdisk', 'boot/ramdisk', 'bootimg/ramdisk'];
const SYSTEM_FOLDERS = ['system/system', 'system', 'system_root/system', '.'];
/** On a device with no partition for them, they lie in /system. */
const PARTITIONS = ['system_ext', 'product', 'vendor'];

export class DumpLayout {
  private readonly places = new Map<string, string>();

  constructor(private readonly folder: string) {}

  /** For a name at the top: its path in the dump, which has no link in it unless it is that name. */
  placeOf(name: string): string {
    const place = this.places.get(name) ?? this.search(name) ?? name;
    this.places.set(name, place);
    return place;
  }

  private search(name: string): string | undefined {
    const isThere = (path: string): boolean =>
      attempt(() => realpathSync(join(this.folder, path))) === join(this.folder, path);
    if (name === 'system') {
      const isSystem = (place: string): boolean =>
        isThere(join(place, 'framework')) || (place !== '.' && isThere(join(place, 'etc/init')));
      // A dump of the system partition alone has no other folder for it.
      return SYSTEM_FOLDERS.find((place) => isSystem(place) && (place !== '.' || !isThere('system')));
    }
    const isMovable = PARTITIONS.includes(name) || /\.(?:rc|prop)$/.test(name);
    if (!isMovable || existsSync(join(this.folder, name))) return undefined;
    const folders = PARTITIONS.includes(name) ? [this.placeOf('system')] : ROOT_FOLDERS;
    return folders.map((folder) => join(folder, name)).find(isThere);
  }
}
