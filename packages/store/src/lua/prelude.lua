-- Prepended to every script, after checks.lua. KEYS[1] is the prefix of one partition's keys. It carries the
-- partition's hash tag, so every key made from it is on the same node.
--
-- A record (a thread, a request or a letter) is a hash, and is in at most one of its queue's two sets:
--   due:<queue>             scored by when it will need a worker: a timer, or the end of its owner's lease
--   <tenant>queued:<queue>  it needs a worker now; scored by its lane and by when it was queued
-- <tenant> is the prefix of a tenant's keys, which is empty for records without a tenant. The members of both sets
-- begin with it. One more set lets tenants take turns:
--   turns:<queue>           the prefixes of the tenants with queued records; scored by since when they have waited
local base = KEYS[1]
local clock = redis.call("TIME")
local now = clock[1] * 1000 + math.floor(clock[2] / 1000)
local nowMicros = clock[1] * 1000000 + clock[2]

-- The writes and broadcasts of the call that is running. batch.lua carries them out once it has returned.
local staged, broadcasts

-- Checks a write and keeps it for later, so that a call that fails has written nothing.
-- A call therefore does not read its own writes.
local function stage(...)
  local command = { ... }
  check(command[1], command[2])
  for position = 3, select("#", ...) do
    local kind = type(command[position])
    if kind ~= "string" and kind ~= "number" then error("An argument of " .. command[1] .. " is missing") end
  end
  staged[#staged + 1] = command
end

-- Publishes after the writes. A broadcast is only a hint, so it does not matter if that fails.
local function stageBroadcast(channel, message)
  broadcasts[#broadcasts + 1] = { channel, message }
end

-- Reads a key that may be damaged. A key of the wrong type reads as empty, so that other records are not affected.
-- Any other error, such as a denied command, says nothing about the key and is raised.
local function readOrEmpty(...)
  local found = redis.pcall(...)
  if type(found) ~= "table" or not found.err then return found end
  if string.find(found.err, "WRONGTYPE") then return {} end
  error(found)
end

local function tenantPrefixOf(member)
  return string.match(member, "^t/[^/]*/") or ""
end

-- The key and the member by which an index lists an entry. format/indexes.ts has the same rule.
local function membership(tenantPrefix, index, entry)
  if tenantPrefix == "" or string.sub(index, 1, 8) ~= "tenants:" then return base .. tenantPrefix .. index, entry end
  return base .. index, entry .. " " .. string.sub(tenantPrefix, 3, -2)
end

-- Moves a record between list indexes. `old` and `new` are index names joined by spaces.
local function reindex(tenantPrefix, entry, old, new)
  if old == new then return end
  local stay = {}
  for index in string.gmatch(new, "%S+") do stay[index] = false end
  for index in string.gmatch(old, "%S+") do
    if stay[index] == nil then stage("ZREM", membership(tenantPrefix, index, entry)) else stay[index] = true end
  end
  for index, present in pairs(stay) do
    if not present then
      local key, member = membership(tenantPrefix, index, entry)
      stage("ZADD", key, 0, member)
    end
  end
end

-- "Queued" and "running" differ only in whether there is an owner, which only Redis knows for sure.
local function asOwned(indexes)
  return (string.gsub(indexes, "threads:queued:", "threads:running:"))
end

-- Records are claimed lane by lane, and the oldest first within a lane. A score is a time plus its lane's offset.
-- queue/overdue.ts has the same numbers.
local laneWidth = 1e13
local lanes = { first = -2 * laneWidth, high = -laneWidth, normal = 0, low = laneWidth }

local function queuedSetOf(queue, member)
  return base .. tenantPrefixOf(member) .. "queued:" .. queue
end

-- A record that is queued already only ever moves forwards. Records without a tenant join the turns only once a claim
-- finds that tenants are waiting too, so a fleet without tenants never writes that set.
local function enqueue(queue, member, lane)
  local tenantPrefix = tenantPrefixOf(member)
  stage("ZADD", base .. tenantPrefix .. "queued:" .. queue, "LT", now + (lanes[lane] or 0), member)
  if tenantPrefix ~= "" then stage("ZADD", base .. "turns:" .. queue, "NX", nowMicros, tenantPrefix) end
end

-- A queue that is not empty has a job already, or a worker that will pass one on.
local function isEmpty(queue)
  return redis.call("EXISTS", base .. "queued:" .. queue, base .. "turns:" .. queue) == 0
end

-- Calls `visit` with the index member and the indexes of each audit entry in a record's hash.
local function eachAuditEntry(key, name, visit)
  for _, field in ipairs(redis.call("HKEYS", key)) do
    local id = string.match(field, "^audit:(.*)")
    if id then visit(id .. " " .. name, string.match(redis.call("HGET", key, field), "^[^\n]*")) end
  end
end

-- A partition of a fleet with an archive has two more keys; see archive/move.ts.
--   changed   the roots of the families that may have something to move; scored by the time of their last commit
--   moves     for each of a few groups of families, how often one has left Redis or the archive
local changed, moves = base .. "changed", base .. "moves"
local isArchiving

local function hasArchive()
  if isArchiving == nil then isArchiving = redis.call("EXISTS", moves) == 1 end
  return isArchiving
end

local function hasMoved(seen)
  return (redis.call("HGET", moves, seen.group) or "") ~= seen.count
end
