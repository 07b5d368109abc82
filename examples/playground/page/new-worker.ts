import type { Reply } from '../messages';

/** One request to a Worker of its own, which ends with the reply or the abort. */
export function askNewWorker<T>(url: string, request: unknown, signal?: AbortSignal): Promise<T> {
  const worker = new Worker(url, { type: 'module' });
  return new Promise<T>((resolve, reject) => {
    worker.onmessage = ({ data }: MessageEvent<Reply<T>>) =>
      'error' in data ? reject(new Error(data.error)) : resolve(data.value);
    worker.onerror = ({ message }) => reject(new Error(message ?? `cannot load ${url}. Is the server still running?`));
    signal?.addEventListener('abort', () => reject(signal.reason));
    worker.postMessage(request);
  }).finally(() => worker.terminate());
}
