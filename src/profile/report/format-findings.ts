import type { Problem } from '../types';
import { groupBy } from './group';
import { escapeName } from './names';
import { indent, moreLine } from './terminal';
import { count, plural } from './units';

const EXAMPLES = 3;

/** Such as `12 findings follow from it (10 not-found, 2 link-error)`. */
export function describeConsequences(consequences: readonly Problem[]): string {
  const kinds = [...groupBy(consequences, ({ kind }) => kind)].map(([kind, found]) => `${count(found.length)} ${kind}`);
  return `${plural(consequences.length, 'finding')} ${consequences.length > 1 ? 'follow' : 'follows'} from it (${kinds.join(', ')})`;
}

/** As a compiler words them, so that editors and CI logs link to the line. */
export function formatFindings(title: string, list: string, problems: Problem[], top: number): string[] {
  if (problems.length === 0) return [];
  const format = ({ line, kind, message, consequences = [] }: Problem): string[] => {
    const following = consequences.length > 0 ? [`${describeConsequences(consequences)}:`] : [];
    // Whoever asks for more rows than there are findings gets them all.
    const shown = consequences.slice(0, top >= consequences.length ? top : Math.min(top, EXAMPLES));
    const rest = [...following, ...shown.flatMap(format), ...moreLine(consequences.length, shown.length)];
    return [`${list}${line === null ? '' : `:${line}`}: ${kind}: ${message}`, ...rest.map(indent)];
  };
  const lines = [...groupBy(problems, ({ kind }) => kind)].flatMap(([kind, found]) => [
    // A cause is never left out.
    ...found.filter(({ consequences }, index) => index < top || consequences).flatMap(format),
    ...moreLine(
      found.filter(({ consequences }, index) => index < top || !consequences).length,
      top,
      ` of the kind ${kind}`,
    ),
  ]);
  return [`${title} (${count(problems.length)})`, ...lines.map(escapeName)];
}
