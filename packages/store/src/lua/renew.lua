-- Extends leases. ARGV: lease in ms, then qualified name, queue and owner for each.
-- Returns each record's version, or 0 where the owner has lost it.
local versions = {}

for first = 2, #ARGV, 3 do
  local name, queue, owner = ARGV[first], ARGV[first + 1], ARGV[first + 2]
  local fields = readOrEmpty("HMGET", base .. name, "owner", "version")
  if fields[1] == owner then
    local due = base .. "due:" .. queue
    if not redis.call("ZSCORE", due, name) then stage("ZREM", queuedSetOf(queue, name), name) end
    stage("ZADD", due, now + ARGV[1], name)
    versions[#versions + 1] = tonumber(fields[2]) or 0
  else
    versions[#versions + 1] = 0
  end
end

return versions
