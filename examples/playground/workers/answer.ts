import { messageOf, type Reply } from '../messages';

/** The worker's half of `askNewWorker`. */
export function answer<Request, T>(work: (request: Request) => T | Promise<T>): void {
  addEventListener('message', async ({ data }) => {
    try {
      postMessage({ value: await work(data) } satisfies Reply<T>);
    } catch (error) {
      postMessage({ error: messageOf(error) } satisfies Reply<T>);
    }
  });
}
