-- This goes before every script, after the store's checks.lua. The Redis keys belong to one scope and share a hash tag.
--   head      format, model, dimensions, last (the newest stamp), checksum and staleUpTo
--   records   id -> JSON
--   vectors   id -> 32-bit floats
--   stamps    ids, scored by their stamp: a number that names one write and is never used again
--   removals  stamps that were replaced or forgotten, scored by the stamp of that change
-- A memory whose stamp is at most staleUpTo is stale, which means that it must be embedded again.
-- ARGV[1] is the format version of the calling process. Every script returns the head, then its own result.
local head, records, vectors, stamps, removals = unpack(KEYS)
local format = ARGV[1]

local function staleUpTo()
  return tonumber(redis.call("HGET", head, "staleUpTo") or 0)
end

local function reply(result)
  local fields = redis.call("HMGET", head, "format", "model", "dimensions", "last", "checksum")
  if not fields[1] then return { false, result } end
  fields[6] = redis.call("ZCARD", stamps)
  fields[7] = redis.call("ZCOUNT", stamps, "-inf", staleUpTo())
  return { fields, result }
end

-- A stamp is a time in microseconds, so that none is reused after a scope is deleted or Redis loses its last writes.
local function nextStamp()
  local clock = redis.call("TIME")
  local stamp = math.max(clock[1] * 1000000 + clock[2], (redis.call("HGET", head, "last") or 0) + 1)
  redis.call("HSET", head, "last", stamp)
  return stamp
end

-- The checksum is the sum of all stamps. A worker whose replica has a different sum loads the scope again.
local function addToChecksum(stamp)
  local sum = (redis.call("HGET", head, "checksum") or 0) + stamp % 2 ^ 32
  redis.call("HSET", head, "checksum", sum % 2 ^ 32)
end

local function noteRemoval(old, stamp)
  addToChecksum(-old)
  redis.call("ZADD", removals, stamp, old)
  redis.call("ZREMRANGEBYRANK", removals, 0, -10001)
end

-- Call this before the first of several writes, so that nothing can fail once they have begun.
local function checkWrites()
  for key, commands in pairs({
    [head] = "HSET HMGET UNLINK",
    [records] = "HSET HDEL HGET UNLINK",
    [vectors] = "HSET HDEL UNLINK",
    [stamps] = "ZADD ZREM ZSCORE ZCOUNT EXISTS UNLINK",
    [removals] = "ZADD ZREMRANGEBYRANK UNLINK",
  }) do
    for command in string.gmatch(commands, "%S+") do check(command, key) end
  end
  redis.call("TIME")
  for _, number in ipairs(redis.call("HMGET", head, "last", "checksum", "staleUpTo")) do
    if number and not tonumber(number) then error({ err = "ERR The key " .. head .. " is damaged." }) end
  end
end

local function row(id, stamp)
  return { stamp, redis.call("HGET", records, id), redis.call("HGET", vectors, id) }
end

local storedFormat = redis.call("HGET", head, "format")
if storedFormat and tonumber(storedFormat) > tonumber(format) then return { { storedFormat } } end
