-- Removes the memory whose id is ARGV[2], and the scope with its last memory. Returns 1 if there was one.
local id = ARGV[2]
local old = redis.call("ZSCORE", stamps, id)
if not old then return reply(0) end

checkWrites()
-- The removal comes first: a Redis that is full lets a script go on once it has begun by deleting.
redis.call("ZREM", stamps, id)
redis.call("HDEL", records, id)
redis.call("HDEL", vectors, id)
if redis.call("EXISTS", stamps) == 1 then noteRemoval(old, nextStamp()) else redis.call("UNLINK", head, records, vectors, stamps, removals) end
return reply(1)
