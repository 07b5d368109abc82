import { expect, test } from 'vitest';
import { Core } from '../../src/core/instance.ts';

test('a request beyond the memory limit throws, and the instance goes on working', () => {
  const core = new Core();
  expect(() => core.exports.reserveInput(2 ** 31)).toThrow(/out of memory/);
  expect(core.readText(core.writeText('still here'), 10)).toBe('still here');
});
