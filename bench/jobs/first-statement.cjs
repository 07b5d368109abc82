// The monotonic clock is the same in every process.
const now = process.hrtime.bigint();
process.send(String(now));
