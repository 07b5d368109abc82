export const state = { uses: 0, warmedUp: false, hooks: 0, wasPreloaded: !globalThis.isJobLoading };
