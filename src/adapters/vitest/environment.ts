// Loads and warms the package behind one of Vitest's own environments, and can set that up ahead of the fork.
import { join } from 'node:path';
import type { Internal } from '../../node/internals';
import { importModule, resolveImport } from '../../node/modules';
import type { Plan } from './plan';
import { importVitest } from './vitest-files';

const WARM_ROUNDS = 2;
const PAGE = `<main id="a" class="b c" style="color: red; margin: 0 1px"><h1>Text</h1><!-- note -->
  <form><label for="d">Name</label><input id="d" value="e"><button type="button" data-f="g">Go</button></form>
  <ul><li><a href="/h">Link</a></li></ul></main>`;

/** What most tests do with a document, on one that is then thrown away. */
function exercise(window: Internal): void {
  const { document, MouseEvent, MutationObserver } = window;
  const observer = new MutationObserver(() => {});
  observer.observe(document, { childList: true, subtree: true, attributes: true });
  const box = document.body.appendChild(document.createElement('div'));
  box.innerHTML = PAGE;
  box.addEventListener('click', (event: Internal) => event.preventDefault());
  for (const element of box.querySelectorAll('*')) {
    window.getComputedStyle(element).getPropertyValue('display');
    element.matches('button, [role~="button"], input:not([type])');
    element.setAttribute('title', element.textContent);
    element.classList.add('i');
    element.style.width = '1px';
    element.cloneNode(true).append(document.createTextNode(element.closest('main').outerHTML));
  }
  box.querySelector('#d').focus();
  box.querySelector('main .i > button').dispatchEvent(new MouseEvent('click', { bubbles: true, cancelable: true }));
  box.remove();
  observer.disconnect();
}

const OPEN_WINDOW: Record<string, (exports: Internal) => [window: Internal, close: () => unknown]> = {
  jsdom({ JSDOM }) {
    const { window } = new JSDOM('<!DOCTYPE html>', { url: 'http://localhost:3000', runScripts: 'dangerously' });
    return [window, () => window.close()];
  },
  'happy-dom'({ Window }) {
    const window = new Window();
    return [window, () => window.happyDOM.close?.()];
  },
};

export async function warmEnvironment({ environment, distPath }: Plan): Promise<void> {
  const open = Object.hasOwn(OPEN_WINDOW, environment) ? OPEN_WINDOW[environment] : undefined;
  if (!open) return;
  const exports = (await importModule(resolveImport(environment, join(distPath, 'worker.js')))) as Internal;
  for (let round = 0; round < WARM_ROUNDS; round++) {
    const [window, close] = open(exports);
    try {
      exercise(window);
    } catch {
      // A version that lacks some of it is only less warm.
    }
    await close();
  }
}

/** A child's worker will ask for the same, and is given this one. Returns whether it is a browser's. */
export async function setUpEnvironment({ environment: name, environmentOptions, distPath }: Plan): Promise<boolean> {
  const { builtinEnvironments } = await importVitest(distPath, './runtime', './environments');
  const environment = builtinEnvironments[name];
  const { setup } = environment;
  const made = await environment.setup(globalThis, environmentOptions);
  environment.setup = () => {
    environment.setup = setup;
    return made;
  };
  return environment.viteEnvironment === 'client';
}
