import type { Job } from './job-table';

/** A call's `onMessage`. If it throws, the job is ended and the call rejects with that. */
export class Listener {
  private job: Job | undefined;
  private failure: { error: unknown } | undefined;

  constructor(private readonly onMessage: (message: unknown) => void) {}

  open(job: Job): void {
    this.job = job;
  }

  readonly hear = (message: unknown): void => {
    try {
      if (this.job && !this.failure) this.onMessage(message);
    } catch (error) {
      this.failure = { error };
      this.job?.cancellation.abort(error);
    }
  };

  /** For a job whose result came before it could be ended. */
  check(): void {
    if (this.failure) throw this.failure.error;
  }

  close(): void {
    this.job = undefined;
  }
}
