-- Sets the scope's model to ARGV[2] with ARGV[3] dimensions. If either changes, all its memories become stale.
local model, dimensions, last = unpack(redis.call("HMGET", head, "model", "dimensions", "last"))
if model and (model ~= ARGV[2] or dimensions ~= ARGV[3]) then
  redis.call("HSET", head, "model", ARGV[2], "dimensions", ARGV[3], "staleUpTo", last)
end
return reply(0)
