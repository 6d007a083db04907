-- Counts a family as moved, so that a restore which has already read it will fail. ARGV: the root's qualified name and
-- its group. Returns 0 if the family is in Redis.
if redis.call("EXISTS", base .. ARGV[1]) == 1 then return 0 end
-- A full Redis lets a script go on once it has tried to delete something.
stage("ZREM", changed, ARGV[1])
stage("HINCRBY", moves, ARGV[2], 1)
return 1
