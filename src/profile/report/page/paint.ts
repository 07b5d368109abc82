// Places the nodes of an icicle chart and paints them.
import { escapeName } from '../names';
import type { CostNode } from '../tree';

export interface Box {
  node: CostNode;
  x: number;
  y: number;
  width: number;
  height: number;
  /** Stands for a run of the node's children that are each too narrow to see. */
  isRest?: boolean;
}

interface Look {
  isDark: boolean;
  selected: CostNode;
  /** In lower case. Nodes without it in their name fade. */
  query: string;
  describe(node: CostNode): string;
}

const HUES = [212, 160, 38, 268, 350, 188, 95, 18, 305, 235];
const MIN_WIDTH = 2;
const TWO_LINES = 38;

/** The number of boxes depends on the width, and not on the size of the tree. */
export function placeBoxes(top: CostNode, width: number, rowHeight: number, rows: number): Box[] {
  const scale = width / (top.total || 1);
  const boxes: Box[] = [{ node: top, x: 0, y: 0, width, height: rowHeight }];
  for (const { node: parent, isRest } of boxes) {
    const row = parent.depth - top.depth + 1;
    if (isRest || row >= rows) continue;
    let rest: Box | undefined;
    for (const node of parent.children) {
      const x = (node.start - top.start) * scale;
      const size = node.total * scale;
      const box = { node, x, y: row * rowHeight, width: size, height: rowHeight };
      if (size >= MIN_WIDTH) {
        boxes.push(box);
        rest = undefined;
      } else if (rest) {
        rest.width += size;
      } else {
        rest = { ...box, node: parent, isRest: true };
        boxes.push(rest);
      }
    }
  }
  return boxes;
}

/** One hue for each child of the top, handed down to all that is under it. */
function huesOf(boxes: Box[]): Map<CostNode | undefined, number> {
  const hues = new Map<CostNode | undefined, number>();
  for (const { node, isRest } of boxes.slice(1)) {
    if (!isRest) hues.set(node, hues.get(node.parent) ?? HUES[hues.size % HUES.length] ?? 0);
  }
  return hues;
}

/** A class without its package and a file without its folders, if the whole name does not fit. */
function labelFor(context: CanvasRenderingContext2D, name: string, width: number): string {
  const fits = (text: string): boolean => context.measureText(text).width <= width;
  const inPackage = name.replace(/^.*node_modules\//, '');
  const last = name.replace(
    name.includes('/') ? /^.*\/(?!index\.)(?=[^/]*(\/index\.\w+)?$)/ : /^.*\.(?!(jar|apk|dex|[cm]?js)$)/,
    '',
  );
  const whole = [inPackage, last].find(fits);
  if (whole !== undefined) return whole;
  let length = Math.min(last.length, Math.floor(width / 5));
  while (length > 2 && !fits(`${last.slice(0, length)}…`)) length--;
  return length > 2 ? `${last.slice(0, length)}…` : '';
}

export function paintBoxes(context: CanvasRenderingContext2D, boxes: Box[], look: Look): void {
  const { isDark, query } = look;
  const ink = isDark ? '#f2f5f9' : '#141a22';
  const hues = huesOf(boxes);
  context.font = '12px system-ui, sans-serif';
  context.textBaseline = 'middle';
  for (const [index, { node, x, y, width, height, isRest }] of boxes.entries()) {
    const hue = hues.get(node);
    const shade = Math.min(y / height, 4) * 2 + (index % 2) * 2;
    const saturation = hue === undefined ? 14 : isDark ? 42 : 68;
    const alpha = !isRest && node.name.toLowerCase().includes(query) ? 1 : 0.3;
    context.globalAlpha = alpha;
    context.fillStyle = `hsl(${hue ?? 215} ${saturation}% ${isDark ? 35 - shade : hue === undefined ? 88 : 72 + shade}%)`;
    context.beginPath();
    context.roundRect(x, y, width > 3 ? width - 1 : width, height - 1, width > 8 ? 3 : 0);
    context.fill();
    if (isRest || width < 34) continue;
    context.fillStyle = ink;
    const label = labelFor(context, escapeName(node.name), width - 12);
    const size = look.describe(node);
    const isStacked = height >= TWO_LINES;
    context.fillText(label, x + 6, y + height / 2 - (isStacked ? 8 : 0));
    const left = isStacked ? 6 : context.measureText(label).width + 14;
    context.globalAlpha = alpha * 0.72;
    if (left + context.measureText(size).width + 4 > width) continue;
    context.fillText(size, x + left, y + height / 2 + (isStacked ? 8 : 0));
  }
  const box = boxes.slice(1).find(({ node, isRest }) => node === look.selected && !isRest);
  if (!box) return;
  context.globalAlpha = 1;
  context.strokeStyle = ink;
  context.lineWidth = 1.5;
  context.strokeRect(box.x + 0.75, box.y + 0.75, Math.max(box.width - 2.5, 1), box.height - 2.5);
}
