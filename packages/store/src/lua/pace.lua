-- Paces the sends to one destination, whose keys begin with KEYS[1]; see fleet/pacer.ts.
-- ARGV: "take" or "limited", the least ms between two sends, and then the send's id, or the ms that the service asked for.
-- Returns the ms to wait, and for how long the service has been refusing every send (-1 if it has not).
local action, everyMs = ARGV[1], tonumber(ARGV[2])
local state, slots = base .. "state", base .. "slots"
-- A destination that was quiet takes this many more sends at once.
local burst = 3
local leastSpacingMs, keptMs = 100, 3600000
local fields = redis.call("HMGET", state, "paidUntil", "blockedUntil", "nextSlot", "limitedSince")
local paidUntil, blockedUntil, nextSlot = tonumber(fields[1]) or 0, tonumber(fields[2]) or 0, tonumber(fields[3]) or 0
local limitedForMs = fields[4] and now - fields[4] or -1

local function save(...)
  stage("HSET", state, ...)
  stage("PEXPIRE", state, math.max(nextSlot, blockedUntil, now) - now + keptMs)
end

if action == "limited" then
  blockedUntil = math.max(blockedUntil, now + ARGV[3])
  save("blockedUntil", blockedUntil, "paidUntil", blockedUntil + burst * everyMs, "limitedSince", fields[4] or now)
  return { blockedUntil - now, math.max(limitedForMs, 0) }
end

local slot = tonumber(redis.call("ZSCORE", slots, ARGV[3]))
if slot and slot > now then return { slot - now, limitedForMs } end
local allowedAt = math.max(paidUntil - burst * everyMs, blockedUntil)
if allowedAt <= now and (slot or everyMs == 0 or nextSlot <= now) then
  if everyMs > 0 then save("paidUntil", math.max(paidUntil, now) + everyMs) end
  if slot then stage("ZREM", slots, ARGV[3]) end
  return { 0, limitedForMs }
end

-- Each send that must wait gets a time of its own, so that a long line does not keep asking.
slot = math.max(nextSlot, allowedAt)
nextSlot = slot + (everyMs > 0 and everyMs or leastSpacingMs)
save("nextSlot", nextSlot)
stage("ZREMRANGEBYSCORE", slots, "-inf", now - keptMs)
stage("ZADD", slots, slot, ARGV[3])
stage("PEXPIRE", slots, slot - now + keptMs)
return { slot - now, limitedForMs }
