-- Queues the records whose timer is due or whose lease has run out. ARGV: the queue, the most records to move, and the
-- time at which this was sent.
-- Returns the ms until the next due time (-1 for none), 1 if the queue was empty, and how many records were moved.
local queue = ARGV[1]
local due = base .. "due:" .. queue

local dueNow = redis.call("ZRANGEBYSCORE", due, "-inf", math.min(now, tonumber(ARGV[3])), "LIMIT", 0, ARGV[2])
for _, name in ipairs(dueNow) do
  local fields = readOrEmpty("HMGET", base .. name, "owner", "priority")
  stage("ZREM", due, name)
  -- A record whose lease ran out has already waited in the queue once, so it goes ahead of any backlog.
  enqueue(queue, name, fields[1] and "first" or fields[2])
end

local soonest = redis.call("ZRANGE", due, #dueNow, #dueNow, "WITHSCORES")[2]
return { soonest and math.max(0, soonest - now) or -1, isEmpty(queue) and 1 or 0, #dueNow }
