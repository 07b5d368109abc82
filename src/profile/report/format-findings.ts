import type { Problem } from '../types';
import { groupBy } from './group';
import { escapeName } from './names';
import { moreLine } from './terminal';
import { count } from './units';

/** As a compiler words them, so that editors and CI logs link to the line. */
export function formatFindings(title: string, list: string, problems: Problem[], top: number): string[] {
  if (problems.length === 0) return [];
  const lines = [...groupBy(problems, ({ kind }) => kind)].flatMap(([kind, found]) => [
    ...found.slice(0, top).map(({ line, message }) => `${list}${line === null ? '' : `:${line}`}: ${kind}: ${message}`),
    ...moreLine(found.length, top, ` of the kind ${kind}`),
  ]);
  return [`${title} (${count(problems.length)})`, ...lines.map(escapeName)];
}
