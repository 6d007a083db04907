/// <reference path="./lua/lua.d.ts" />
import claim from "./lua/claim.lua";
import commit from "./lua/commit.lua";
import family from "./lua/family.lua";
import inspect from "./lua/inspect.lua";
import limitRelease from "./lua/limit-release.lua";
import limitRenew from "./lua/limit-renew.lua";
import limitTake from "./lua/limit-take.lua";
import members from "./lua/members.lua";
import page from "./lua/page.lua";
import renew from "./lua/renew.lua";
import sweep from "./lua/sweep.lua";
import { script } from "./script.ts";

export const scripts = {
  claim: script(claim),
  commit: script(commit),
  family: script(family),
  inspect: script(inspect),
  limitRelease: script(limitRelease),
  limitRenew: script(limitRenew),
  limitTake: script(limitTake),
  members: script(members),
  page: script(page),
  renew: script(renew),
  sweep: script(sweep),
};
