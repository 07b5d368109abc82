// Lets the repository's type check pass where this example's dependencies are not installed.
declare module 'bullmq';
