/// <reference path="./lua.d.ts" />
import claim from "./claim.lua";
import commit from "./commit.lua";
import family from "./family.lua";
import hold from "./hold.lua";
import inspect from "./inspect.lua";
import limitRelease from "./limit-release.lua";
import limitRenew from "./limit-renew.lua";
import limitTake from "./limit-take.lua";
import members from "./members.lua";
import page from "./page.lua";
import renew from "./renew.lua";
import { defineScript } from "./run.ts";
import swap from "./swap.lua";
import sweep from "./sweep.lua";

export const lua = {
  claim: defineScript(claim),
  commit: defineScript(commit),
  family: defineScript(family),
  hold: defineScript(hold),
  inspect: defineScript(inspect),
  limitRelease: defineScript(limitRelease),
  limitRenew: defineScript(limitRenew),
  limitTake: defineScript(limitTake),
  members: defineScript(members),
  page: defineScript(page),
  renew: defineScript(renew),
  swap: defineScript(swap),
  sweep: defineScript(sweep),
};
