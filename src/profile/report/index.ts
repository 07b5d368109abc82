// The outputs of a profile. Nothing here may import from Node, because browsers use them too.
export { type Comparison, compareProfiles } from './compare';
export { formatProfile } from './format';
export { formatComparison } from './format-comparison';
export { toHtml } from './html';
export { parseProfile } from './parse';
export { toTrace } from './trace';
