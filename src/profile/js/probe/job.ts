// The job of the trade's children. It tells when it started, and loads what it is then sent.
import { HOST, type Host } from '../../../runtime/host';
import type { JobEntry } from '../messages';

const started = process.hrtime.bigint();

async function load({ name, required, imported }: JobEntry): Promise<void> {
  try {
    if (required !== undefined && /\.(?:[cm]?[jt]s|json|node)$/.test(required)) require(required);
    else (process as unknown as Record<symbol, Host>)[HOST]?.preloaded(name);
  } catch (error) {
    if (imported === undefined) throw error;
    await import(imported);
  }
}

process.on('message', async (entries: JobEntry[]) => {
  const start = performance.now();
  for (const entry of entries) await load(entry);
  process.send?.(performance.now() - start);
});
process.send?.(String(started));
