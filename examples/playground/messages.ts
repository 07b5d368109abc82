// What the page and its workers say to each other.
export interface Compiled {
  /** When the job's first statement ran, by `now`. */
  startedAt: number;
  output: string;
  problems: string[];
}

export interface ProfileRequest {
  list: File | undefined;
  jars: File[];
}

export interface ProfileReport {
  html: string;
  /** Faults of the class path, which would leave a report of zeros unexplained. */
  warnings: string[];
}

export type Reply<T> = { value: T } | { error: string };

/** Each worker's `performance.now()` starts at its own birth. This clock is the same for all. */
export const now = (): number => performance.timeOrigin + performance.now();

export const messageOf = (error: unknown): string => (error instanceof Error ? error.message : String(error));
