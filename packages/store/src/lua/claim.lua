-- Claims records, each for one activation. ARGV: the queue, the start of the owners' names, the lease in ms, the most
-- records to claim, how many this worker has claimed from the queue before, and optionally the one record that is wanted.
-- Returns 1 if records are left in the queue, and then the claims. All names are qualified by their tenant.
local queue, leaseEnds, room, served = ARGV[1], now + ARGV[3], tonumber(ARGV[4]), tonumber(ARGV[5])
local due, turns = base .. "due:" .. queue, base .. "turns:" .. queue
-- Every tenth place goes to the record that has waited longest, if that is more than 5 s, so that no lane starves.
local everyNth, starvedMs = 10, 5000
-- A longer log is not sent along, since the worker may have most of it already.
local longestLog, maxBytes = 24, 8 * 1024 * 1024

local function longestWaiting(queued, count)
  local found = {}
  for _, offset in pairs(lanes) do
    local heads = redis.call("ZRANGEBYSCORE", queued, offset, offset + now - starvedMs, "WITHSCORES", "LIMIT", 0, count)
    for at = 1, #heads, 2 do found[#found + 1] = { name = heads[at], since = heads[at + 1] - offset } end
  end
  table.sort(found, function(a, b) return a.since < b.since end)
  local names = {}
  for at = 1, math.min(count, #found) do names[at] = found[at].name end
  return names
end

-- Returns the names of one tenant's next `count` records, and whether it has more. `before` counts its earlier places.
local function nextInLine(tenantPrefix, count, before)
  local queued = base .. tenantPrefix .. "queued:" .. queue
  local names = redis.call("ZRANGE", queued, 0, count)
  if #names <= count then return names, false end
  local share = math.floor((before % everyNth + count) / everyNth)
  local chosen, isChosen = share > 0 and longestWaiting(queued, share) or {}, {}
  for _, name in ipairs(chosen) do isChosen[name] = true end
  for _, name in ipairs(names) do
    if #chosen < count and not isChosen[name] then chosen[#chosen + 1] = name end
  end
  return chosen, true
end

-- Deals out the places one at a time, beginning with the tenant that has waited longest. Returns each one's count.
local function sharesOf(tenants)
  local sizes, shares, left = {}, {}, room
  for at, tenantPrefix in ipairs(tenants) do
    sizes[at], shares[at] = redis.call("ZCARD", base .. tenantPrefix .. "queued:" .. queue), 0
  end
  repeat
    local leftBefore = left
    for at = 1, #tenants do
      if left > 0 and shares[at] < sizes[at] then shares[at], left = shares[at] + 1, left - 1 end
    end
  until left == leftBefore
  return shares
end

local claims, bytes = {}, 0

local function claim(name)
  local tenantPrefix, key = tenantPrefixOf(name), base .. name
  stage("ZREM", queuedSetOf(queue, name), name)
  local fields = readOrEmpty("HMGET", key, "version", "format", "state", "owner", "entry", "indexes", "skip", "trimmed")
  local version, previous, before, skip = tonumber(fields[1]), fields[4], fields[6] or "", tonumber(fields[7]) or 0
  if not version then return end
  rightType[key] = true
  -- The name may have outlived its thread, and now belong to a thread of another agent.
  local status, agent = string.match(before, "^threads:(%w+):(%S+)")
  if agent and queue ~= "threads-" .. agent then return end
  -- A lease ends only when the sweeper removes it from the due set. That way, after a Redis outage, live owners get to
  -- renew their leases before anyone else can claim their records.
  if previous and redis.call("ZSCORE", due, name) then return end

  local indexes, owner, state = asOwned(before), ARGV[2] .. (#claims + 1), fields[3] or ""
  if fields[5] then reindex(tenantPrefix, fields[5], before, indexes) end
  stage("HSET", key, "owner", owner, "indexes", indexes)
  stage("ZADD", due, leaseEnds, name)
  local logKey = base .. tenantPrefix .. "log:" .. string.sub(name, #tenantPrefix + 1)
  local trimmed = tonumber(fields[8]) or 0
  local isShort = agent and version - skip <= longestLog and trimmed <= skip
  local log = isShort and readOrEmpty("LRANGE", logKey, skip - trimmed, -1)
  claims[#claims + 1] = { name, owner, version, fields[2] or "", state, status or "", previous and 1 or 0, skip, log or false }
  bytes = bytes + #state
  for _, line in ipairs(log or {}) do bytes = bytes + #line end
end

-- Claims records until the reply is too large. Returns whether any of the tenant's records are left.
local function claimAll(names, hasMore)
  for _, name in ipairs(names) do
    if bytes > maxBytes then return true end
    claim(name)
  end
  return hasMore
end

-- A tenant that was served goes to the back, and one with nothing left leaves. Returns whether any records are left.
local function claimInTurns(tenants)
  local hasMore = #tenants > room
  if not redis.call("ZSCORE", turns, "") and redis.call("EXISTS", base .. "queued:" .. queue) == 1 then
    stage("ZADD", turns, nowMicros, "")
    if not hasMore then tenants[#tenants + 1] = "" end
  end
  for at, share in ipairs(sharesOf(tenants)) do
    local claimedBefore = #claims
    -- No count of places is kept for each tenant, so the clock's last digit says when the tenth has come.
    local isLeft = claimAll(nextInLine(tenants[at], share, nowMicros))
    if not isLeft then
      stage("ZREM", turns, tenants[at])
    elseif #claims > claimedBefore then
      stage("ZADD", turns, nowMicros + at, tenants[at])
    end
    hasMore = hasMore or isLeft
  end
  return hasMore
end

if ARGV[6] then
  claim(ARGV[6])
  return { 0, claims }
end
local tenants = redis.call("ZRANGE", turns, 0, room)
local hasMore
if #tenants > 0 then hasMore = claimInTurns(tenants) else hasMore = claimAll(nextInLine("", room, served)) end
return { hasMore and 1 or 0, claims }
