// Whether Node's teardown could have an effect that others can see. In doubt it has.
import Module from 'node:module';
import { type Internal, internalBinding, onUse } from '../node/internals';

/** Whatever their objects hold, the kernel lets go of in the same way. Node's SQLite is not one of them. */
const PLAIN_BINDINGS =
  'async_context_frame async_wrap blob block_list buffer cares_wrap cjs_lexer crypto diagnostics_channel encoding_binding fs_dir fs_event_wrap heap_utils http2 http_parser icu ipc_serdes js_stream locks os performance pipe_wrap process_wrap serdes signal_wrap spawn_sync stream_pipe stream_wrap tcp_wrap tls_wrap tty_wrap udp_wrap url_pattern uv v8 wasm_web_api watchdog worker zlib';
/** Every Node has these. What they can leave behind is watched for, or follows from an option. */
const START_UP_BINDINGS =
  'builtins config constants contextify credentials errors fs inspector internal_only_v8 messaging mksnapshot module_wrap modules options permission process_methods profiler string_decoder symbols task_queue timers trace_events types url util';
/** These write a file or a message at the exit. */
const REPORTING_OPTION = /(?:^| )--\S*(?:prof|trace.(?:exit|event)|coverage|inspect|log|stats|counters)/;
const PROMISE_PENDING = 0;

const globals: Internal = globalThis;
const { moduleLoadList } = process as Internal;
const { getPromiseDetails, privateSymbols } = internalBinding('util');
const { isEnabled: hasDebugger } = internalBinding('inspector');
const startsWith = Function.prototype.call.bind(String.prototype.startsWith);

const plain: Record<string, boolean> = Object.create(null);
let modulesChecked = 0;
let isLoose = false;

function watchNativeResources(): void {
  const markLoose = (): void => {
    isLoose = true;
  };
  onUse(process, 'dlopen', markLoose);
  onUse(internalBinding('worker').Worker.prototype, 'startThread', markLoose);
  // Closing such a socket removes its file.
  onUse(internalBinding('pipe_wrap').Pipe.prototype, 'bind', markLoose);
  onUse(internalBinding('trace_events').CategorySet.prototype, 'enable', markLoose);
}

/** Call once, before the preload. */
export function watchLooseEnds(): void {
  const { LD_PRELOAD, NODE_OPTIONS, NODE_V8_COVERAGE } = process.env;
  isLoose =
    Boolean(LD_PRELOAD || NODE_V8_COVERAGE) ||
    REPORTING_OPTION.test([...process.execArgv, NODE_OPTIONS].join(' ')) ||
    Object.keys((Module as Internal)._cache).some((path) => path.endsWith('.node') && !path.includes('koffi'));
  for (const name of `${START_UP_BINDINGS} ${PLAIN_BINDINGS}`.split(' ')) plain[`Internal Binding ${name}`] = true;
  watchNativeResources();
}

/** From Node 22, the warning and exit code for this come from native code, after the `exit` event. */
export function hasUnsettledTopLevelAwait(): boolean {
  const key = privateSymbols.entry_point_promise_private_symbol;
  return key !== undefined && globals[key] !== undefined && getPromiseDetails(globals[key])[0] === PROMISE_PENDING;
}

/** It calls nothing that a job could have replaced. */
export function hasLooseEnds(): boolean {
  for (; modulesChecked < moduleLoadList.length; modulesChecked++) {
    const name = moduleLoadList[modulesChecked];
    isLoose ||= startsWith(name, 'Internal Binding ') && !plain[name];
  }
  return isLoose || hasDebugger();
}
