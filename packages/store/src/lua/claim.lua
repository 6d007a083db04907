-- Claims a record for one activation. ARGV: name, queue, owner, lease in ms. If the worker has a part of the log,
-- these follow: how many events come before that part, the position of its last event, and the SHA-1 of that event.
local name, queue, owner = ARGV[1], ARGV[2], ARGV[3]
local key, due = base .. name, base .. "due:" .. queue
local fields = redis.call("HMGET", key, "version", "format", "state", "owner", "entry", "indexes", "skip")
rightType[key] = true
local previous = fields[4]

stage("ZREM", base .. "queued:" .. queue, name)
if not fields[1] then return false end
-- A job can outlive its thread or a refused start, and its id may now belong to a thread of another agent.
local agent = string.match(fields[6], "^threads:%w+:(%S+)")
if agent and queue ~= "threads-" .. agent then return false end
-- A lease ends only when the sweeper removes it from the due set. That way, after a Redis outage, live owners get to
-- renew their leases before anyone else can claim their records.
if previous and previous ~= owner and redis.call("ZSCORE", due, name) then return false end

local indexes = asOwned(fields[6])
reindex(fields[5], fields[6], indexes)
stage("HSET", key, "owner", owner, "indexes", indexes)
stage("ZADD", due, now + ARGV[4], name)

local logKey, skip = base .. "log:" .. name, tonumber(fields[7]) or 0
-- The last event is compared, since the thread may have been deleted and started again, or Redis may have lost writes.
local last = tonumber(ARGV[5]) == skip and readOrEmpty("LRANGE", logKey, ARGV[6], ARGV[6])[1]
local from = last and redis.sha1hex(last) == ARGV[7] and ARGV[6] + 1 or skip
local log = readOrEmpty("LRANGE", logKey, from, -1)
return { fields[1], fields[2] or "", fields[3] or "", (previous and previous ~= owner) and 1 or 0, log, skip, from }
