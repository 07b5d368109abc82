// The files that were dropped or picked, in the class path's order, and their report.
import { messageOf, type ProfileReport, type ProfileRequest } from '../messages';
import { byId, create } from './dom';
import { askNewWorker } from './new-worker';

const CODE_FILE = /\.(jar|apk|dex|zip)$/i;

const files: ProfileRequest = { list: undefined, jars: [] };
let latest = new AbortController();

function button(text: string, ariaLabel: string, change: () => void, disabled = false): HTMLElement {
  const onclick = (): void => {
    change();
    update();
    // The rows are made anew, which would send a keyboard back to the top of the page.
    [...byId('files').querySelectorAll('button')].find((made) => made.ariaLabel === ariaLabel)?.focus();
  };
  return create('button', { ariaLabel, disabled, onclick }, text);
}

function row(place: string, { name }: File, remove: () => void, ...moves: HTMLElement[]): HTMLElement {
  const labels = [create('small', {}, place), create('span', {}, name)];
  return create('li', {}, ...labels, ...moves, button('×', `Remove ${name}`, remove));
}

function jarRow(jar: File, index: number, jars: File[]): HTMLElement {
  const moveTo = (place: number) => () => jars.splice(place, 0, ...jars.splice(index, 1));
  return row(
    String(index + 1),
    jar,
    () => jars.splice(index, 1),
    button('↑', `Move ${jar.name} earlier`, moveTo(index - 1), index === 0),
    button('↓', `Move ${jar.name} later`, moveTo(index + 1), index === jars.length - 1),
  );
}

function show(status: string, error = '', html?: string): void {
  byId('profile-status').textContent = status;
  byId('profile-error').textContent = error;
  byId('report').replaceChildren();
  if (html === undefined) return;
  const frame = create('iframe', { title: 'Profile report', srcdoc: html });
  frame.sandbox.add('allow-scripts');
  byId('report').append(frame);
}

function update(): void {
  const { list, jars } = files;
  const listRows = list ? [row('list', list, () => Object.assign(files, { list: undefined }))] : [];
  byId('files').replaceChildren(...listRows, ...jars.map(jarRow));
  latest.abort();
  latest = new AbortController();
  if (jars.length === 0) show(list ? 'Now add the jars, DEX files or APK that hold its classes.' : '');
  else if (!list) show('Now add a preloaded-classes file: one class name a line.');
  else void makeReport(latest.signal);
}

async function makeReport(signal: AbortSignal): Promise<void> {
  show('Reading…');
  try {
    const { html, warnings } = await askNewWorker<ProfileReport>('./profile.js', files, signal);
    show(
      'The class path is searched in this order: the first file that defines a class wins.',
      warnings.join('\n'),
      html,
    );
  } catch (error) {
    if (!signal.aborted) show('', messageOf(error));
  }
}

function add(added: Iterable<File>): void {
  for (const file of added) {
    const known = files.jars.findIndex(({ name }) => name === file.name);
    if (CODE_FILE.test(file.name)) files.jars[known < 0 ? files.jars.length : known] = file;
    else files.list = file;
  }
  update();
}

export function acceptFiles(): void {
  const picker = byId<HTMLInputElement>('picker');
  picker.addEventListener('change', () => {
    add(picker.files ?? []);
    // Picking the same file again is a change too.
    picker.value = '';
  });
  // On the whole page, because a file that misses the target would replace the page.
  for (const type of ['dragover', 'dragleave', 'drop'] as const) {
    addEventListener(type, (event) => {
      if (!event.dataTransfer?.types.includes('Files')) return;
      event.preventDefault();
      byId('drop').classList.toggle('over', type === 'dragover');
      if (type === 'drop') add(event.dataTransfer.files);
    });
  }
}
