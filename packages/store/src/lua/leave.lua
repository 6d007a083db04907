-- Takes out of Redis what the archive has committed of one family, provided that the family has not changed since it
-- was read. ARGV[1] is JSON; see Departure in archive/departure.ts. Returns 1 if it has.
-- It deletes before it adds anything, because a full Redis then lets it go on.
local plan = cjson.decode(ARGV[1])
local tenantPrefix = tenantPrefixOf(plan.family)
local space = base .. tenantPrefix
if (redis.call("ZSCORE", changed, plan.family) or "") ~= plan.changedAt then return 0 end
stage("ZREM", changed, plan.family)

local stored = {}
for position, record in ipairs(plan.records) do
  local fields = redis.call("HMGET", space .. record.name, "version", "owner", "entry", "indexes")
  if tonumber(fields[1]) ~= record.version or fields[2] then
    staged = {}
    return 0
  end
  stored[position] = fields
end

for position, record in ipairs(plan.records) do
  local key = space .. record.name
  eachAuditEntry(key, record.name, function(member, indexes) reindex(tenantPrefix, member, indexes, "") end)
  if record.task then stage("UNLINK", space .. "log:" .. record.name) end
  if plan.group then
    reindex(tenantPrefix, stored[position][3], stored[position][4], "")
    stage("UNLINK", key)
  else
    -- The hash is made anew, because one that loses fields while Redis is saving keeps the room that they took.
    stage("UNLINK", key)
    for _, field in ipairs(redis.call("HKEYS", key)) do
      if string.sub(field, 1, 6) ~= "audit:" then stage("HSET", key, field, redis.call("HGET", key, field)) end
    end
    stage("HSET", key, "trimmed", record.version, "task", record.task)
  end
end
if plan.group then stage("HINCRBY", moves, plan.group, 1) end
return 1
