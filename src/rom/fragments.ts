// From Android 12, the system and each APEX name their part of a class path in a file of /etc/classpaths.
import { Message } from './protobuf';

export const CLASS_PATHS = {
  BOOTCLASSPATH: { file: 'etc/classpaths/bootclasspath.pb', kind: 1 },
  SYSTEMSERVERCLASSPATH: { file: 'etc/classpaths/systemserverclasspath.pb', kind: 2 },
};

export type ClassPathName = keyof typeof CLASS_PATHS;

const [JARS, PATH, KIND, MIN_SDK, MAX_SDK] = [1, 1, 2, 3, 4];

/** A module is built for several releases, and `sdk` is this one's number. A code name stands for one to come. */
export function parseFragment(bytes: Uint8Array, name: ClassPathName, sdk?: number): string[] {
  const fits = (jar: Message): boolean => {
    const [min, max] = [MIN_SDK, MAX_SDK].map((field) =>
      jar.text(field) === '' ? undefined : Number(jar.text(field)),
    );
    return sdk === undefined || ((min ?? 0) <= sdk && !(sdk > (max ?? sdk)));
  };
  const { kind } = CLASS_PATHS[name];
  try {
    const jars = new Message(bytes).messages(JARS);
    return jars.filter((jar) => jar.number(KIND) === kind && fits(jar)).map((jar) => jar.text(PATH));
  } catch (error) {
    // Of one that was edited as text, the paths are still there, each before the tag of its kind.
    const found = Buffer.from(bytes)
      .toString('latin1')
      .match(new RegExp(`/[\\w./@-]+\\.jar(?=\\x10\\x0${kind})`, 'g'));
    if (!found) throw error;
    return found.map((path) => path.replace(/^\/+/, '/'));
  }
}
