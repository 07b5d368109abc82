// Native code for the tests of endings, compiled where it is used.
import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { needsProgram } from './android-tools.mjs';
import { scratch } from './processes.mjs';

/** Node-API's own declarations are few enough to spare its headers. */
export const ADDON = `
#include <stdio.h>
#include <stdlib.h>
typedef void* Handle;
int napi_create_function(Handle, const char*, size_t, Handle (*)(Handle, Handle), void*, Handle*);
int napi_set_named_property(Handle, Handle, const char*, Handle);
int napi_add_env_cleanup_hook(Handle, void (*)(void*), void*);
static void note(void* text) { FILE* file = fopen("addon.log", "a"); fprintf(file, "%s\\n", (char*)text); fclose(file); }
static void at_exit(void) { note("atexit"); }
__attribute__((destructor)) static void unload(void) { note("destructor"); }
static Handle quit(Handle env, Handle info) { printf("buffered"); exit(3); }
Handle napi_register_module_v1(Handle env, Handle exports) {
  Handle function;
  napi_create_function(env, "quit", 4, quit, 0, &function);
  napi_set_named_property(env, exports, "quit", function);
  napi_add_env_cleanup_hook(env, note, "cleanup hook");
  atexit(at_exit);
  return exports;
}`;

/** Returns the path of the shared object. */
export function compileC(context, source) {
  needsProgram(context, 'cc');
  const folder = scratch({ 'addon.c': source });
  execFileSync('cc', ['-shared', '-fPIC', '-o', 'addon.node', 'addon.c'], { cwd: folder });
  return join(folder, 'addon.node');
}
