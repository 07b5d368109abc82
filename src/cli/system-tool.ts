// What the commands that look into a running system share.
import { checkPlatform } from '../client/start-options';
import { SystemContext } from '../system/context';
import { findRunningRoot } from '../system/running-root';
import { help, text } from './option-kinds';

export const SYSTEM_OPTIONS = { root: text, help };

export function openSystem(root: string | undefined): SystemContext {
  checkPlatform();
  return new SystemContext(findRunningRoot(root));
}
