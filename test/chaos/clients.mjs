// Keeps a number of client processes busy until every request has an outcome, and replaces those that are killed.
import { fork } from 'node:child_process';
import { EventEmitter, once } from 'node:events';
import { descriptorsOf } from '../helpers/proc.mjs';

const REQUESTS_AT_ONCE = 2;

/** Emits `outcome` for each request, and `problem` with a text. */
export class Clients extends EventEmitter {
  /** Each process, with its open requests and the descriptors that it had before the first. */
  #live = new Map();
  #isStopped = false;

  /** `nextRequest` returns undefined when there are no more. */
  constructor(folder, nextRequest) {
    super();
    this.folder = folder;
    this.nextRequest = nextRequest;
  }

  /** Those that have connected and have not been killed. */
  get ready() {
    const all = [...this.#live].map(([child, state]) => ({ child, ...state }));
    return all.filter(({ child, descriptors }) => descriptors !== undefined && !child.killed);
  }

  get pids() {
    return [...this.#live.keys()].map(({ pid }) => pid);
  }

  add() {
    const child = fork(new URL('client.mjs', import.meta.url), ['zygote'], { cwd: this.folder, execArgv: [] });
    const state = { open: new Map(), descriptors: undefined };
    this.#live.set(child, state);
    child.on('error', (error) => this.emit('problem', `a client: ${error.message}`));
    child.on('message', (message) => {
      if (message === 'ready') state.descriptors = descriptorsOf(child.pid).size;
      else this.#finish(state.open, message);
      this.#feed(child, state.open);
    });
    // Unlike `exit`, this follows the last message.
    child.on('close', (code, signal) => {
      this.#live.delete(child);
      if (this.#isStopped) return;
      if (!child.killed) return this.emit('problem', `client ${child.pid} ended by itself with ${signal ?? code}`);
      for (const id of [...state.open.keys()]) this.#finish(state.open, { id, isAbandoned: true });
      this.add();
    });
  }

  async stop() {
    this.#isStopped = true;
    await Promise.all([...this.#live.keys()].map((child) => child.kill('SIGKILL') && once(child, 'close')));
  }

  #feed(child, open) {
    while (open.size < REQUESTS_AT_ONCE && !child.killed) {
      const request = this.nextRequest();
      if (!request) return;
      open.set(request.id, request);
      child.send(request, () => {});
    }
  }

  #finish(open, outcome) {
    const { kind } = open.get(outcome.id);
    open.delete(outcome.id);
    this.emit('outcome', { kind, ...outcome });
  }
}
