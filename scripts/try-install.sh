#!/usr/bin/env bash
# Installs Holdpoint outside the checkout and uses it as a stranger would.
# From `npm pack`, or from the spec that is given: scripts/try-install.sh "git+file://$PWD"
set -euo pipefail
cd "$(dirname "$0")/.."
scratch="$(mktemp -d)"
dev=""
trap '[ -z "$dev" ] || { kill "$dev" && wait "$dev"; } || true; rm -rf "$scratch"' EXIT
unset REDIS_URL OPENAI_API_KEY OPENAI_BASE_URL "${!HOLDPOINT_@}"
export npm_config_audit=false npm_config_fund=false npm_config_prefer_offline=true

spec="${1:-$scratch/$(npm pack --silent --pack-destination "$scratch")}"
mkdir "$scratch/project"
cd "$scratch/project"
npm init --yes >/dev/null
npm install "$spec"
holdpoint=node_modules/.bin/holdpoint
$holdpoint demo --yes

$holdpoint init
npm install
npm run typecheck
npm test

echo "Checking the public types, with none of them skipped"
printf 'export * from "holdpoint%s";\n' "" /embed /memory /testing >public.mts
echo 'export * as browser from "holdpoint/client";' >>public.mts
node_modules/.bin/tsc --noEmit --strict --module nodenext --target es2023 --types node public.mts

PORT=0 $holdpoint dev >"$scratch/dev.log" 2>&1 &
dev=$!
until grep -q "Ctrl-C stops it" "$scratch/dev.log"; do
  kill -0 "$dev" || { cat "$scratch/dev.log"; exit 1; }
  sleep 0.2
done
echo y | $holdpoint run support "Refund 49 dollars for order A-1001" | tee "$scratch/run.log"
grep -q "Approve?" "$scratch/run.log"
grep -q "Pretended to refund 4900 cents" "$scratch/run.log"
echo "The installed package works."
