const KINDS = ['ArrayBuffer', 'MessagePort', 'ImageBitmap', 'OffscreenCanvas', 'VideoFrame', 'AudioData'];
/** Deeper or further on, a buffer is copied: the search must cost less than it saves. */
const [MAX_DEPTH, MAX_VISITS] = [4, 1000];

/** Those in a value, or in its arrays and plain objects. */
export function findTransferables(value: unknown): Transferable[] {
  const found = new Set<Transferable>();
  let visits = 0;
  const visit = (item: unknown, depth: number): void => {
    if (typeof item !== 'object' || item === null || ++visits > MAX_VISITS) return;
    if (ArrayBuffer.isView(item)) visit(item.buffer, depth);
    else if (KINDS.includes(item.constructor?.name)) found.add(item as Transferable);
    else if (depth < MAX_DEPTH)
      for (const inner of (Array.isArray(item) ? item : Object.values(item)).slice(0, MAX_VISITS))
        visit(inner, depth + 1);
  };
  visit(value, 0);
  return [...found];
}
