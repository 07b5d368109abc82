// The tests whose result can depend on the version of Node.
import all from '../vitest.config.mjs';

export default {
  test: {
    ...all.test,
    include: [
      'test/{linux,node,fork,runtime,zygote,client,backends,run,adapters}/**/*.test.mjs',
      'test/system/{apps,steps}.test.mjs',
    ],
    exclude: [
      'test/backends/worker/**',
      'test/zygote/{serve,wire,bad-requests,smuggling,peer-groups,policy}.*',
      'test/run/{terminal,notices,commands,family}.*',
      'test/adapters/{bullmq,vitest-watch}.*',
    ],
  },
};
