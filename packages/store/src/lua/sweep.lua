-- Finds the records of one queue that need a job. ARGV: queue, a fresh id, grace in ms, batch size, and batch size for
-- the records that were given a job before.
-- Returns the ms until the next due time (-1 for none), then { name, job id, priority, is new } for each record.
local due, queued = base .. "due:" .. ARGV[1], base .. "queued:" .. ARGV[1]
local jobs = {}

local function addJob(name, job)
  local fields = readOrEmpty("HMGET", base .. name, "job", "priority", "owner", "version")
  if not fields[4] then return stage("ZREM", queued, name) end
  if job then stage("HSET", base .. name, "job", job) end
  stage("ZADD", queued, now, name)
  -- A record whose lease ran out has already waited in the queue once, so it goes ahead of any backlog.
  local priority = fields[3] and "high" or fields[2] or "normal"
  jobs[#jobs + 1] = { name, job or fields[1] or ARGV[2] .. "-" .. #jobs, priority, job and 1 or 0 }
end

-- Each set has its own batch, so that a long backlog cannot delay timers and expired leases.
for _, name in ipairs(redis.call("ZRANGEBYSCORE", queued, "-inf", now - ARGV[3], "LIMIT", 0, ARGV[5])) do
  addJob(name, nil)
end
local dueNow = redis.call("ZRANGEBYSCORE", due, "-inf", now, "LIMIT", 0, ARGV[4])
for _, name in ipairs(dueNow) do
  stage("ZREM", due, name)
  addJob(name, ARGV[2] .. "-" .. #jobs)
end

local soonest = redis.call("ZRANGE", due, #dueNow, #dueNow, "WITHSCORES")[2]
return { soonest and math.max(0, soonest - now) or -1, jobs }
