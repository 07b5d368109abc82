// Compares what the clients were told with what the jobs recorded.

/** What a killed child may look like. `exited` is the status of a `fork`. */
function isFromKill({ code, signal }) {
  // A pooled child that dies with a connection that the zygote has not got yet takes it along.
  return code === 'ERR_ZYGOTE_LOST' || (['ERR_ZYGOTE_CHILD_EXITED', 'exited'].includes(code) && signal === 'SIGKILL');
}

function faultOf({ id, kind, answer, error, isAbandoned }, pids = []) {
  if (pids.length > 1) return `ran ${pids.length} times`;
  if (isAbandoned) return undefined;
  if (error?.code === 'ERR_ZYGOTE_LOST' && pids.length > 0) return 'ran, but its client lost the zygote';
  if (error) {
    const isExpected = isFromKill(error) || (kind === 'hang' && error.code === 'ETIMEDOUT');
    return isExpected ? undefined : `failed with ${error.code}: ${error.message}`;
  }
  const isOwn = answer?.ids.every((other) => other === id) && answer.pid === pids[0];
  return isOwn ? undefined : `ran in ${pids[0] ?? 'no process'}, but got the answer ${JSON.stringify(answer)}`;
}

/** `runs` has a line of id and pid for each job that began. */
export function audit(outcomes, runs, kills) {
  const pidsById = new Map();
  for (const [, id, pid] of runs.matchAll(/^(.*) (.*)$/gm))
    pidsById.set(id, [...(pidsById.get(id) ?? []), Number(pid)]);
  const tally = {};
  const problems = [];
  for (const outcome of outcomes) {
    const name = outcome.isAbandoned ? 'client killed' : (outcome.error?.code ?? 'answered');
    tally[name] = (tally[name] ?? 0) + 1;
    const fault = faultOf(outcome, pidsById.get(outcome.id));
    if (fault) problems.push(`request ${outcome.id} (${outcome.kind}) ${fault}`);
  }
  const victims = outcomes.filter(({ error }) => error && isFromKill(error)).length;
  const killed = kills.children + kills.pooled;
  if (victims > killed) problems.push(`${victims} requests lost their child, but only ${killed} children were killed`);
  return { tally, problems };
}
