-- Removes the memory whose id is ARGV[2], and the scope too if that was its last memory. Returns 1 if it existed.
local id = ARGV[2]
local old = redis.call("ZSCORE", stamps, id)
if not old then return reply(0) end

checkWrites()
-- The deletion comes first, because a Redis that is out of memory lets a script continue if its first write deletes.
redis.call("ZREM", stamps, id)
redis.call("HDEL", records, id)
redis.call("HDEL", vectors, id)
if redis.call("EXISTS", stamps) == 1 then noteRemoval(old, nextStamp()) else redis.call("UNLINK", head, records, vectors, stamps, removals) end
return reply(1)
