-- Stores memories, all or none. ARGV has the mode, model, dimensions and the scope's capacity, and then for each
-- memory an id, a record, a vector and the stamp that it was read with.
-- Returns "created", "written", "full", or "foreign" if the scope has another model. The modes are:
--   remember  replaces any memory of the same id
--   reembed   replaces a memory only if nobody has changed or forgotten it since it was read
--   import    replaces nothing, and keeps a vector of another model as stale
local mode, model, dimensions, capacity = ARGV[2], ARGV[3], ARGV[4], tonumber(ARGV[5])
local space = redis.call("HMGET", head, "model", "dimensions")
local isNew = not space[1]
local isForeign = not isNew and (space[1] ~= model or space[2] ~= dimensions)
if isForeign and mode ~= "import" then return reply("foreign") end
if isNew and mode == "reembed" then return reply("written") end

if mode ~= "reembed" then
  local count = redis.call("ZCARD", stamps)
  for first = 6, #ARGV, 4 do count = count + 1 - redis.call("HEXISTS", records, ARGV[first]) end
  if count > capacity then return reply("full") end
end

checkWrites()
if isNew then redis.call("HSET", head, "format", format, "model", model, "dimensions", dimensions) end

local function isWanted(id, record, old, readWith)
  if mode == "reembed" then return old == readWith end
  if not old then return true end
  -- An identical memory is not written again, so that a retry does not make workers update their indexes.
  return mode == "remember" and (tonumber(old) <= staleUpTo() or redis.call("HGET", records, id) ~= record)
end

for first = 6, #ARGV, 4 do
  local id, record, vector, readWith = unpack(ARGV, first, first + 3)
  local old = redis.call("ZSCORE", stamps, id)
  if isWanted(id, record, old, readWith) then
    local stamp = nextStamp()
    if old then noteRemoval(old, stamp) end
    if isForeign then stamp = -stamp end
    redis.call("HSET", records, id, record)
    redis.call("HSET", vectors, id, vector)
    redis.call("ZADD", stamps, stamp, id)
    addToChecksum(stamp)
  end
end

return reply(isNew and "created" or "written")
