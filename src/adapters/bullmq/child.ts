// The script of one job's child. It loads nothing of BullMQ, which would take longer than most jobs.
import { pathToFileURL } from 'node:url';
import { needsImport } from '../../node/module-id';
import { HAS_TYPESCRIPT_LOADER, isEsModule } from '../../node/typescript-loaders';
import { flushOutputs } from '../../runtime/end-call';
import {
  type Answer,
  describeError,
  ENVELOPE,
  type Fields,
  type FromChild,
  METHODS,
  type Method,
  open,
  reviveError,
  type ToChild,
} from './messages';

type Processor = (job: Fields, token: string | undefined, signal: AbortSignal) => unknown;

const { exit } = process;
const { setTimeout } = globalThis;
const sendToWorker = (process.send as NonNullable<typeof process.send>).bind(process);
const send = (message: FromChild, then = (): void => {}): boolean => sendToWorker({ [ENVELOPE]: message }, then);
const cancellation = new AbortController();
const questions: ((answer: Answer) => void)[] = [];
let hasEnded = false;

function ask(method: Method, args: unknown[]): Promise<unknown> {
  return new Promise((resolve, reject) => {
    const asks = questions.push((answer) =>
      'error' in answer ? reject(reviveError(answer.error)) : resolve(answer.value),
    );
    // JSON would make null of a missing argument.
    send({ asks: asks - 1, method, args: args.map((value) => ({ value })) });
  });
}

function wrapJob(fields: Fields): Fields {
  const parse = (text: unknown): unknown => JSON.parse((text as string) || '{}');
  const job: Fields = { ...fields, data: parse(fields.data), returnValue: parse(fields.returnvalue) };
  for (const method of METHODS) {
    job[method] = (...args: unknown[]): Promise<unknown> => {
      if (method === 'updateProgress') job.progress = args[0];
      if (method === 'updateData') job.data = args[0];
      return ask(method, args);
    };
  }
  return job;
}

/** `require` is much the quicker, and gives the same. */
async function load(file: string): Promise<Fields> {
  try {
    if (!(HAS_TYPESCRIPT_LOADER && isEsModule(file))) return { default: require(file) };
  } catch (error) {
    if (!needsImport(error)) throw error;
  }
  return { default: await import(pathToFileURL(file).href) };
}

async function run({ file, job, token }: Extract<ToChild, { file: string }>): Promise<unknown> {
  let processor: unknown = await load(file);
  // In a namespace, and in an ES module that was compiled to CommonJS.
  for (let depth = 0; depth < 3; depth++) processor = (processor as Fields | undefined)?.default ?? processor;
  if (typeof processor !== 'function') throw new TypeError(`${file} has no function as its default export`);
  return (processor as Processor)(wrapJob(job), token, cancellation.signal);
}

/** The process ends by itself, which is the quickest, unless the job has left something running. */
function end(outcome: Answer): void {
  if (hasEnded) return;
  send({ outcome }, () => {
    process.channel?.unref();
    setTimeout(() => flushOutputs(process, exit), 1).unref();
  });
  hasEnded = true;
}

const fail = (error: unknown): void => end({ error: describeError(error) });

process.on('uncaughtException', fail);
process.on('message', (envelope) => {
  const message = open<ToChild>(envelope);
  if (!message) return;
  if ('answers' in message) questions[message.answers]?.(message);
  else if ('cancel' in message) cancellation.abort(message.reason);
  else
    run(message)
      .then((value) => end({ value: value ?? null }))
      .catch(fail);
});
// As in BullMQ's sandbox, the job is finished first. Ctrl-C reaches it as well as its worker.
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => {});
