// The job of every request, as a module and as a script. It records its run before anything else.
const { appendFileSync } = require('node:fs');

/** Each part comes by another way, so any of them could be another request's. */
function begin(id) {
  appendFileSync('runs', `${id} ${process.pid}\n`);
  return { pid: process.pid, ids: [id, process.env.CHAOS_ID] };
}

exports.answer = (id, delay) => {
  const answer = begin(id);
  return new Promise((resolve) => setTimeout(resolve, delay, answer));
};

exports.fail = (id) => {
  throw Object.assign(new Error('as asked'), { answer: begin(id) });
};

exports.hang = (id) => {
  begin(id);
  return new Promise(() => setInterval(() => {}, 1e6));
};

if (require.main === module) {
  const answer = begin(process.argv[2]);
  // A client that has been killed reads no more.
  const allowClosed = (error) => {
    if (!['EPIPE', 'ERR_IPC_CHANNEL_CLOSED'].includes(error.code)) throw error;
  };
  for (const writer of [process, process.stdout]) writer.on('error', allowClosed);
  process.once('message', ({ id, delay }) => {
    process.stdout.write(answer.ids[0]);
    setTimeout(() => process.send({ ...answer, ids: [...answer.ids, id] }), delay);
  });
}
