// Makes the report off the main thread, because a device's jars are tens of megabytes.
import { parseClassList } from '../../../src/core/class-list';
import { checkIsText } from '../../../src/core/file-kind';
import { profileList } from '../../../src/profile/list-profile';
import { toHtml } from '../../../src/profile/report';
import type { ProfileReport, ProfileRequest } from '../messages';
import { answer } from './answer';
import { inflate } from './inflate';

const bytesOf = async (file: File): Promise<Uint8Array> => new Uint8Array(await file.arrayBuffer());

answer(async ({ list, jars }: ProfileRequest): Promise<ProfileReport> => {
  const { profile } = await profileList({
    list: list?.name ?? null,
    entries: list ? [...parseClassList(checkIsText(await bytesOf(list)))] : [],
    jars: jars.map((jar) => ({ name: jar.name, read: () => bytesOf(jar) })),
    denylist: new Set(),
    inflate,
  });
  const warnings = profile.problems.filter(({ kind }) => kind === 'class-path').map(({ message }) => message);
  return { html: toHtml(profile), warnings };
});
