import type { AndroidRuntime } from '../runtime/android-runtime';

export async function rehearse(_runtime: AndroidRuntime): Promise<void> {}
