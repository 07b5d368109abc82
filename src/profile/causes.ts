// Folds the findings that follow from one cause under it.
import { groupBy } from './report/group';
import type { Problem } from './types';

/** What a finding may follow from. */
interface Lead {
  /** A class that is needed and not on the class path: the entry itself, or a supertype. */
  lacks?: string;
  /** The files of which an earlier hides a later one's class. */
  overlap?: string;
}

export type Finding = Problem & Lead;

export const OBJECT = 'java.lang.Object';
const PLATFORM = /^(?:javax?|android|com\.android|dalvik|libcore|sun|jdk|org\.(?:apache|json|xml|xmlpull|w3c))\./;
/** Fewer are as quickly read one by one. */
const MIN_GROUP = 3;
const MAX_GAPS = 5;

const cause = (kind: Problem['kind'], name: string, message: string): Problem => ({ name, line: null, kind, message });

/** The jars and APEXes of the class path that have given no code. Which of them a class was in, nothing says. */
function findGap(gaps: readonly Problem[]): Problem | undefined {
  if (gaps.length < 2) return gaps[0];
  return cause(
    'class-path',
    'class path',
    `classes are missing, as ${gaps.length} files of the class path have given no code`,
  );
}

/** A tool that is not installed fails every APEX in the same words. */
function foldGaps(gaps: readonly Problem[]): Problem[] {
  return [...groupBy(gaps, ({ name, message }) => message.slice(name.length))].flatMap(([words, group]) =>
    group.length <= MAX_GAPS
      ? group
      : { ...cause('class-path', `files${words}`, `each of ${group.length} files${words}`), consequences: group },
  );
}

export function foldFindings(findings: readonly Finding[], gaps: readonly Problem[]): Problem[] {
  const gap = findGap(gaps);
  const noObject = findings.find(({ kind, name }) => kind === 'class-path' && name === OBJECT);
  const causeOf = (finding: Finding): Problem | string | undefined => {
    const { lacks, overlap, kind } = finding;
    if (finding === noObject) return gap;
    if (lacks === undefined) return overlap;
    return gap ?? (noObject && PLATFORM.test(lacks) ? noObject : kind === 'link-error' ? lacks : undefined);
  };
  const [roots, follows] = [new Set<Finding>(foldGaps(gaps)), new Map<Problem, Finding[]>()];
  for (const [key, group] of groupBy(findings, causeOf)) {
    if (key === undefined || (typeof key === 'string' && group.length < MIN_GROUP)) {
      for (const finding of group) roots.add(finding);
      continue;
    }
    const root =
      typeof key !== 'string'
        ? key
        : group[0]?.kind === 'shadowed'
          ? cause('shadowed', key, `classes in ${key}`)
          : cause('link-error', key, `${key} is not on the class path, so the classes that need it cannot be loaded`);
    roots.add(root);
    follows.set(root, group);
  }
  const plain = ({ lacks, overlap, ...problem }: Finding): Problem => problem;
  const order = new Map(findings.map((finding, index) => [finding, index]));
  return [...roots]
    .sort((first, second) => (order.get(first) ?? -1) - (order.get(second) ?? -1))
    .map((root) => ({
      ...plain(root),
      ...(follows.has(root) && { consequences: sortByLine(follows.get(root)?.map(plain) ?? []) }),
    }));
}

export function sortByLine<T extends { line: number | null }>(items: T[]): T[] {
  return items.sort((first, second) => (first.line ?? 0) - (second.line ?? 0));
}
