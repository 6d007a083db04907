-- Admits one use under a set of limits, or says how long to wait. KEYS[1] is the limiter's own prefix.
-- ARGV[1] is JSON; see LimitRequest in fleet/limiter.ts. Returns 0, or the ms to wait.
--
-- Refused uses wait in a line. A use is admitted only if there is also room for all those ahead of it. Each waiter is
-- told roughly how long to wait, so that a long line does not keep polling.
local ticket = cjson.decode(ARGV[1])
local uses, flights, tokens = base .. "uses", base .. "flights", base .. "tokens"
local line, deadlines = base .. "line", base .. "deadlines"
local minute, hour, lateMs = 60000, 3600000, 5000
local keptMs = ticket.perHour and hour or minute

-- These writes are not staged, because they are read below. Each is safe even if the script fails after it: it either
-- removes what has expired, or adds a waiter. The waiter's deadline is written first, so it cannot stay for ever.
redis.call("ZREMRANGEBYSCORE", uses, "-inf", now - keptMs)
if redis.call("ZSCORE", uses, ticket.use) then return 0 end
redis.call("ZREMRANGEBYSCORE", flights, "-inf", now)
for _, gone in ipairs(redis.call("ZRANGEBYSCORE", deadlines, "-inf", now, "LIMIT", 0, 1000)) do
  redis.call("ZREM", line, gone)
  redis.call("ZREM", deadlines, gone)
end
redis.call("ZADD", deadlines, "NX", now + lateMs, ticket.waiter)
redis.call("ZADD", line, ticket.place, ticket.waiter)
local ahead = redis.call("ZRANK", line, ticket.waiter)

local function windowWait(limit, windowMs)
  local from = "(" .. (now - windowMs)
  local excess = redis.call("ZCOUNT", uses, from, "+inf") + ahead - limit
  if excess < 0 then return 0 end
  local freed = redis.call("ZRANGEBYSCORE", uses, from, "+inf", "WITHSCORES", "LIMIT", excess % limit, 1)[2]
  -- Each further full window counts only half, in case the waiters ahead give up.
  return (freed or now) + windowMs - now + math.floor(excess / limit) * windowMs / 2
end

local function tokenWait(limit)
  local buckets, used, oldest = redis.call("HGETALL", tokens), 0, now
  for field = 1, #buckets, 2 do
    local ends = (buckets[field] + 1) * 1000
    if ends <= now - minute then
      redis.call("HDEL", tokens, buckets[field])
    else
      used, oldest = used + buckets[field + 1], math.min(oldest, ends)
    end
  end
  -- A use that is larger than the whole limit is admitted alone, rather than never.
  local wanted = used + (ahead + 1) * math.min(ticket.tokens, limit)
  if wanted <= limit then return 0 end
  return math.max(used > 0 and oldest + minute - now or 0, 250) + math.max(0, wanted / limit - 2) * minute / 2
end

local function flightWait(limit)
  if redis.call("ZCARD", flights) + ahead < limit then return 0 end
  -- This wait is only a fallback: a use that finishes wakes the head of the line.
  return math.min(1000 + 500 * ahead / limit, minute)
end

local wait = math.ceil(math.max(
  ticket.perMinute and windowWait(ticket.perMinute, minute) or 0,
  ticket.perHour and windowWait(ticket.perHour, hour) or 0,
  ticket.tokensPerMinute and tokenWait(ticket.tokensPerMinute) or 0,
  ticket.inFlight and flightWait(ticket.inFlight) or 0
))

local function keepAtLeast(key, ms)
  if redis.call("PTTL", key) < ms then stage("PEXPIRE", key, ms) end
end

if wait > 0 then
  stage("ZADD", deadlines, now + wait + lateMs, ticket.waiter)
  keepAtLeast(line, wait + lateMs)
  keepAtLeast(deadlines, wait + lateMs)
  return wait
end

-- Tokens are counted first, because only that write can still fail, if the value is not an integer.
if ticket.tokensPerMinute then
  stage("HINCRBY", tokens, math.floor(now / 1000), ticket.tokens)
  keepAtLeast(tokens, minute + 1000)
end
stage("ZREM", line, ticket.waiter)
stage("ZREM", deadlines, ticket.waiter)
if ticket.perMinute or ticket.perHour then
  stage("ZADD", uses, now, ticket.use)
  keepAtLeast(uses, keptMs)
end
if ticket.inFlight then
  stage("ZADD", flights, now + ticket.leaseMs, ticket.use)
  keepAtLeast(flights, hour)
end
return 0
