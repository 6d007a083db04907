-- Prepended to every script, after checks.lua. KEYS[1] is the prefix of one partition's keys. It carries the
-- partition's hash tag, so every key made from it is on the same node.
--
-- A record (a thread, a request or a letter) is a hash, and is in at most one of its queue's two sets:
--   due:<queue>     scored by when it will need a worker: a timer, or the end of its owner's lease
--   queued:<queue>  it needs a worker now; scored by its lane and by when it was queued
local base = KEYS[1]
local clock = redis.call("TIME")
local now = clock[1] * 1000 + math.floor(clock[2] / 1000)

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

-- Moves a record between list indexes. `old` and `new` are index names joined by spaces.
local function reindex(entry, old, new)
  if old == new then return end
  local stay = {}
  for index in string.gmatch(new, "%S+") do stay[index] = false end
  for index in string.gmatch(old, "%S+") do
    if stay[index] == nil then stage("ZREM", base .. index, entry) else stay[index] = true end
  end
  for index, present in pairs(stay) do
    if not present then stage("ZADD", base .. index, 0, entry) end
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

-- A record that is queued already only ever moves forwards.
local function enqueue(queue, name, lane)
  stage("ZADD", base .. "queued:" .. queue, "LT", now + (lanes[lane] or 0), name)
end
