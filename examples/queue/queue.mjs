// What the producer and the workers agree on.
export const QUEUE = 'digests';
export const connection = { host: process.env.REDIS_HOST ?? '127.0.0.1', port: Number(process.env.REDIS_PORT ?? 6379) };
