// A zoomable icicle chart, for pointer and keyboard.
import type { CostNode, CostTree } from '../tree';
import type { Unit } from '../units';
import { button, element, onKeys } from './dom';
import { type Box, paintBoxes, placeBoxes } from './paint';

const MAX_ROWS = 12;
const HELP = 'Click to zoom. Keys: arrows move, Enter zooms in, Esc zooms out.';
const dark = matchMedia('(prefers-color-scheme: dark)');

export class Chart {
  readonly element: HTMLElement;
  readonly #canvas: HTMLCanvasElement;
  readonly #path = element('nav', { 'aria-label': 'Zoom' });
  readonly #status = element('p', { class: 'status', role: 'status' });
  readonly #tree: CostTree;
  readonly #unit: Unit;
  readonly #rows: number;
  #top: CostNode;
  #selected: CostNode;
  #boxes: Box[] = [];
  #query = '';

  constructor(title: string, tree: CostTree, unit: Unit) {
    this.#tree = tree;
    this.#unit = unit;
    this.#top = this.#selected = tree[0];
    this.#rows = Math.min(MAX_ROWS, tree.reduce((deepest, { depth }) => Math.max(deepest, depth), 0) + 1);
    this.#canvas = element('canvas', { tabindex: '0', role: 'application', 'aria-label': `${title}. ${HELP}` });
    this.#canvas.style.height = `${this.#rows * this.#rowHeight}px`;
    const heading = element('div', { class: 'bar' }, element('h2', {}, title), element('p', { class: 'muted' }, HELP));
    this.element = element('section', { class: 'chart' }, heading, this.#path, this.#canvas, this.#status);
    this.#listen();
    this.#zoom(tree[0]);
  }

  highlight(query: string): void {
    this.#query = query;
    this.#paint();
  }

  /** Zooms to the first node that passes, and says whether there is one. */
  reveal(test: (node: CostNode) => boolean): boolean {
    const node = this.#tree.find(test);
    if (!node) return false;
    this.#zoom(node.children.length > 0 ? node : (node.parent ?? node));
    this.#select(node);
    this.element.scrollIntoView({ block: 'nearest' });
    return true;
  }

  get #rowHeight(): number {
    return this.#rows > 6 ? 24 : 44;
  }

  #listen(): void {
    const canvas = this.#canvas;
    const nodeAt = ({ offsetX: x, offsetY: y }: MouseEvent): CostNode | undefined =>
      this.#boxes.find((box) => x >= box.x && x < box.x + box.width && y >= box.y && y < box.y + box.height)?.node;
    const sibling = (step: number): CostNode | undefined => {
      const siblings = this.#selected.parent?.children ?? [];
      return siblings[siblings.indexOf(this.#selected) + step];
    };
    canvas.addEventListener('pointermove', (event) => this.#select(nodeAt(event)));
    canvas.addEventListener('click', (event) => {
      this.#zoom(event.offsetY < this.#rowHeight ? this.#top.parent : nodeAt(event));
    });
    onKeys(canvas, {
      ArrowUp: () => this.#select(this.#selected.parent),
      ArrowDown: () => this.#select(this.#selected.children[0]),
      ArrowLeft: () => this.#select(sibling(-1)),
      ArrowRight: () => this.#select(sibling(1)),
      Enter: () => this.#zoom(this.#selected),
      Escape: () => this.#zoom(this.#top.parent),
      Home: () => this.#zoom(this.#tree[0]),
    });
    new ResizeObserver(() => this.#paint()).observe(canvas);
    dark.addEventListener('change', () => this.#paint());
  }

  #zoom(top: CostNode | undefined): void {
    if (!top) return;
    this.#top = this.#selected = top;
    const steps: HTMLElement[] = [];
    for (let node: CostNode | undefined = top; node; node = node.parent) {
      const target = node;
      const goBack = (): void => {
        this.#zoom(target);
        // The button is gone with the old path, and the focus would go with it.
        this.#canvas.focus();
      };
      if (steps.length < MAX_ROWS || !node.parent) steps.unshift(button(goBack, node.name));
    }
    this.#path.replaceChildren(...steps);
    this.#describe();
  }

  #select(node: CostNode | undefined): void {
    if (!node || node === this.#selected) return;
    const row = node.depth - this.#top.depth;
    if (node !== this.#top && row <= 0) this.#zoom(node);
    else if (row >= this.#rows) this.#zoom(node.parent);
    this.#selected = node;
    this.#describe();
  }

  #describe(): void {
    const { name, total, self, line, children } = this.#selected;
    const parts = [
      `${this.#unit(total)}, ${((100 * total) / (this.#tree[0].total || 1)).toFixed(1)}% of all`,
      self > 0 && children.length > 0 && `self ${this.#unit(self)}`,
      line !== null && `line ${line}`,
    ];
    this.#status.replaceChildren(element('b', {}, name), ` ${parts.filter(Boolean).join(' · ')}`);
    this.#paint();
  }

  #paint(): void {
    const canvas = this.#canvas;
    const context = canvas.getContext('2d');
    if (!context) return;
    canvas.width = canvas.clientWidth * devicePixelRatio;
    canvas.height = canvas.clientHeight * devicePixelRatio;
    context.scale(devicePixelRatio, devicePixelRatio);
    this.#boxes = placeBoxes(this.#top, canvas.clientWidth, this.#rowHeight, this.#rows);
    const describe = ({ total }: CostNode): string => this.#unit(total);
    paintBoxes(context, this.#boxes, { isDark: dark.matches, selected: this.#selected, query: this.#query, describe });
  }
}
