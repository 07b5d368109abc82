// The tests that lean most on Node's internals. CONTRIBUTING.md says how to run any other on each Node.
import all from '../vitest.config.mjs';

export default {
  test: {
    ...all.test,
    include: [
      'test/{fork,backends/fork}/*.test.mjs',
      'test/adapters/vitest.test.mjs',
      'test/backends/conformance.test.mjs',
      'test/client/{typescript,values}.test.mjs',
      'test/node/time.test.mjs',
      'test/run/{sameness,resolution}.test.mjs',
      'test/runtime/clone.test.mjs',
      'test/zygote/{child-zygote,refusal}.test.mjs',
    ],
  },
};
