-- Reads what changed after the stamp ARGV[2], with at most ARGV[3] vectors.
-- Returns the last stamp that the result covers, the new stamps with their vectors, and the removed stamps.
local after = "(" .. ARGV[2]
local found = redis.call("ZRANGEBYSCORE", stamps, after, "+inf", "WITHSCORES", "LIMIT", 0, ARGV[3])
local upTo = #found == 2 * ARGV[3] and found[#found] or redis.call("HGET", head, "last") or 0

local added = {}
for first = 1, #found, 2 do
  added[#added + 1] = { found[first + 1], redis.call("HGET", vectors, found[first]) }
end
return reply({ upTo, added, redis.call("ZRANGEBYSCORE", removals, after, upTo) })
