// The job without a zygote: a Worker that loads the compiler when it is needed.
import { answer } from './answer';
import { compile } from './compile';

answer(compile);
