import { messageOf } from '../messages';
import { byId } from './dom';
import { startPool, waitForRefill } from './jobs';
import { burst, watchPool } from './pool-view';
import { acceptFiles } from './profiler';
import { race } from './race';

const ACTIONS = Object.entries({ race, burst });

/** One action at a time, or each would spoil the other's figures. */
function setBusy(busy: boolean): void {
  for (const [id] of ACTIONS) byId<HTMLButtonElement>(id).disabled = busy;
}

function showError(error: unknown): void {
  byId('job-error').textContent = messageOf(error);
}

async function offerJobs(): Promise<void> {
  const zygote = await startPool();
  watchPool(zygote);
  for (const [id, action] of ACTIONS) {
    byId(id).addEventListener('click', async () => {
      setBusy(true);
      showError('');
      await waitForRefill(zygote);
      await action(zygote, byId<HTMLTextAreaElement>('source').value).catch(showError);
      setBusy(false);
    });
  }
  byId('verdict').textContent = 'Every figure is measured here, in your browser.';
  setBusy(false);
}

acceptFiles();
offerJobs().catch((error) => {
  byId('verdict').textContent = 'The pool could not start.';
  showError(error);
});
