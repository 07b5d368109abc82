import { state } from './library.mjs';

export function warmup() {
  state.warmedUp = true;
}

export function afterFork() {
  state.hooks++;
}
