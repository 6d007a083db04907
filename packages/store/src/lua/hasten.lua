-- Queues a record that only waits for its timer, ahead of any backlog. ARGV: the queue and the record's qualified name.
-- Returns 1 if it needs a job.
local queue, name = ARGV[1], ARGV[2]
local due = base .. "due:" .. queue
if not redis.call("ZSCORE", due, name) or readOrEmpty("HMGET", base .. name, "owner")[1] then return 0 end
stage("ZREM", due, name)
enqueue(queue, name, "first")
return isEmpty(queue) and 1 or 0
