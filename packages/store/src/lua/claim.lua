-- Claims records, each for one activation. ARGV: the queue, the start of the owners' names, the lease in ms, the most
-- records to claim, how many this worker has claimed from the queue before, and optionally the one record that is wanted.
-- Returns 1 if records are left in the queue, and then the claims.
local queue, leaseEnds, room, served = ARGV[1], now + ARGV[3], tonumber(ARGV[4]), tonumber(ARGV[5])
local due, queued = base .. "due:" .. queue, base .. "queued:" .. queue
-- Every tenth place goes to the record that has waited longest, if that is more than 5 s, so that no lane starves.
local everyNth, starvedMs = 10, 5000
-- A longer log is not sent along, since the worker may have most of it already.
local longestLog, maxBytes = 24, 8 * 1024 * 1024

local function longestWaiting(count)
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

-- Returns the names in the order in which to claim them, and whether the queue has more.
local function nextInLine()
  local names = redis.call("ZRANGE", queued, 0, room)
  if #names <= room then return names, false end
  local share = math.floor((served % everyNth + room) / everyNth)
  local chosen, isChosen = share > 0 and longestWaiting(share) or {}, {}
  for _, name in ipairs(chosen) do isChosen[name] = true end
  for _, name in ipairs(names) do
    if #chosen < room and not isChosen[name] then chosen[#chosen + 1] = name end
  end
  return chosen, true
end

local function claim(name, owner)
  local key = base .. name
  local fields = readOrEmpty("HMGET", key, "version", "format", "state", "owner", "entry", "indexes", "skip")
  local version, previous, before, skip = tonumber(fields[1]), fields[4], fields[6] or "", tonumber(fields[7]) or 0
  if not version then return nil end
  rightType[key] = true
  -- The name may have outlived its thread, and now belong to a thread of another agent.
  local status, agent = string.match(before, "^threads:(%w+):(%S+)")
  if agent and queue ~= "threads-" .. agent then return nil end
  -- A lease ends only when the sweeper removes it from the due set. That way, after a Redis outage, live owners get to
  -- renew their leases before anyone else can claim their records.
  if previous and redis.call("ZSCORE", due, name) then return nil end

  local indexes = asOwned(before)
  if fields[5] then reindex(fields[5], before, indexes) end
  stage("HSET", key, "owner", owner, "indexes", indexes)
  stage("ZADD", due, leaseEnds, name)
  local log = agent and version - skip <= longestLog and readOrEmpty("LRANGE", base .. "log:" .. name, skip, -1)
  return { name, owner, version, fields[2] or "", fields[3] or "", status or "", previous and 1 or 0, skip, log or false }
end

local names, hasMore = { ARGV[6] }, false
if not ARGV[6] then names, hasMore = nextInLine() end
local claims, bytes = {}, 0
for position, name in ipairs(names) do
  if bytes > maxBytes then return { 1, claims } end
  stage("ZREM", queued, name)
  local claimed = claim(name, ARGV[2] .. position)
  if claimed then
    claims[#claims + 1] = claimed
    bytes = bytes + #claimed[5]
    for _, line in ipairs(claimed[9] or {}) do bytes = bytes + #line end
  end
end
return { hasMore and 1 or 0, claims }
