/// <reference path="./lua.d.ts" />
import claim from "./claim.lua";
import commit from "./commit.lua";
import countMove from "./count-move.lua";
import endLeases from "./end-leases.lua";
import family from "./family.lua";
import fileHold from "./file-hold.lua";
import hasten from "./hasten.lua";
import hold from "./hold.lua";
import inspect from "./inspect.lua";
import leave from "./leave.lua";
import limitRelease from "./limit-release.lua";
import limitRenew from "./limit-renew.lua";
import limitTake from "./limit-take.lua";
import members from "./members.lua";
import pace from "./pace.lua";
import page from "./page.lua";
import renew from "./renew.lua";
import restore from "./restore.lua";
import rowSearch from "./row-search.lua";
import rowWrite from "./row-write.lua";
import { defineScript } from "./run.ts";
import swap from "./swap.lua";
import sweep from "./sweep.lua";
import time from "./time.lua";

export const lua = {
  claim: defineScript(claim),
  commit: defineScript(commit),
  countMove: defineScript(countMove),
  endLeases: defineScript(endLeases),
  family: defineScript(family),
  fileHold: defineScript(fileHold),
  hasten: defineScript(hasten),
  hold: defineScript(hold),
  inspect: defineScript(inspect),
  leave: defineScript(leave),
  limitRelease: defineScript(limitRelease),
  limitRenew: defineScript(limitRenew),
  limitTake: defineScript(limitTake),
  members: defineScript(members),
  pace: defineScript(pace),
  page: defineScript(page),
  renew: defineScript(renew),
  restore: defineScript(restore),
  rowSearch: defineScript(rowSearch),
  rowWrite: defineScript(rowWrite),
  swap: defineScript(swap),
  sweep: defineScript(sweep),
  time: defineScript(time),
};
