/** How a child ended. Exactly one of the two is not null. */
export interface Ending {
  code: number | null;
  signal: string | null;
}

export function describeExit({ code, signal }: Ending): string {
  return signal ? `was killed by ${signal}` : `exited with code ${code}`;
}
