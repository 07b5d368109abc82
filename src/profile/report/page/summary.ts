import type { Profile } from '../../types';
import { type Fact, SIZES_NOTE, summaryFacts, tradeFacts, workloadFacts } from '../facts';
import { titleOf } from '../names';
import { element } from './dom';

const MAX_NAMES = 30;

function factList(style: string, facts: Fact[]): HTMLElement {
  const items = facts.map(([label, figure, detail]) => {
    const details = detail ? [element('dd', { class: 'muted' }, detail)] : [];
    return element('div', {}, element('dt', {}, label), element('dd', {}, figure.replace(' -> ', ' → ')), ...details);
  });
  return element('dl', { class: style }, ...items);
}

export function summaryOf(profile: Profile): HTMLElement {
  const { summary, machine } = profile;
  const notes = [summary.js && machine && `Timed on ${machine}.`, summary.dex && SIZES_NOTE].filter(Boolean);
  return element(
    'header',
    {},
    element('h1', {}, element('span', {}, 'zygote profile '), titleOf(profile)),
    element('p', { class: 'muted' }, notes.join(' ')),
    factList('cards', summaryFacts(profile)),
  );
}

export function verdictsOf({ trade, workload }: Profile): HTMLElement[] {
  const section = (title: string, facts: Fact[]): HTMLElement =>
    element('section', {}, element('h2', {}, title), factList('facts', facts));
  return [
    ...(trade ? [section('The trade, without the list and with it', tradeFacts(trade))] : []),
    ...(workload ? [section('Workload', workloadFacts(workload, MAX_NAMES))] : []),
  ];
}
