/// <reference path="../../../store/src/lua/lua.d.ts" />
import { luaChecks } from "@holdpoint/store";
import adopt from "./adopt.lua";
import changes from "./changes.lua";
import fetch from "./fetch.lua";
import forget from "./forget.lua";
import page from "./page.lua";
import prelude from "./prelude.lua";
import write from "./write.lua";

const bodies = { adopt, changes, fetch, forget, page, write };

export type ScriptName = keyof typeof bodies;

/** The whole source is sent with every call, which costs little because a script is smaller than one vector. */
export function sourceOf(name: ScriptName): string {
  return `${luaChecks}\n${prelude}\n${bodies[name]}`;
}
