-- Makes a dead worker's leases run out now. ARGV: the queue, the worker's id, and the length of its leases in ms.
-- Returns how many there were.
local due, prefix, count = base .. "due:" .. ARGV[1], ARGV[2] .. ".", 0

for _, name in ipairs(redis.call("ZRANGEBYSCORE", due, now, now + ARGV[3])) do
  local owner = readOrEmpty("HMGET", base .. name, "owner")[1]
  if owner and string.sub(owner, 1, #prefix) == prefix then
    stage("ZADD", due, now, name)
    count = count + 1
  end
end
return count
