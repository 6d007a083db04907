/// <reference path="../../store/src/lua/lua.d.ts" />
import { luaChecks } from "@holdpoint/store";
import adopt from "./lua/adopt.lua";
import changes from "./lua/changes.lua";
import fetch from "./lua/fetch.lua";
import forget from "./lua/forget.lua";
import page from "./lua/page.lua";
import prelude from "./lua/prelude.lua";
import write from "./lua/write.lua";

const bodies = { adopt, changes, fetch, forget, page, write };

export type ScriptName = keyof typeof bodies;

/** Sent whole each time: a script is smaller than one vector. */
export function sourceOf(name: ScriptName): string {
  return `${luaChecks}\n${prelude}\n${bodies[name]}`;
}
