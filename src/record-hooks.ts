// Given to a zygote as its first `--require`, if its options name a TypeScript loader.
import Module from 'node:module';
import { startRecord } from './node/hook-record';
import type { Internal } from './node/internals';

startRecord();
delete (Module as Internal)._cache[__filename];
