import { escapeName } from '../names';

/** The page's only way to make an element, so a string is always text and never markup. */
export function element<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  attributes: Record<string, string> = {},
  ...children: (Node | string)[]
): HTMLElementTagNameMap[Tag] {
  const made = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children.map((child) => (typeof child === 'string' ? escapeName(child) : child)));
  return made;
}

export function button(onClick: () => void, ...children: (Node | string)[]): HTMLButtonElement {
  const made = element('button', { type: 'button' }, ...children);
  made.addEventListener('click', onClick);
  return made;
}

/** Calls the handler of a key in place of what the browser would do, but leaves its shortcuts alone. */
export function onKeys(target: HTMLElement, handlers: Record<string, () => void>): void {
  target.addEventListener('keydown', (event) => {
    const handler = handlers[event.key];
    if (!handler || event.target !== target || event.altKey || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    handler();
  });
}
