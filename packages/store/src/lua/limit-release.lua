-- Ends a use. ARGV: the use, the tokens that it took beyond its estimate, the limit on uses in flight.
-- Returns the waiters at the head of the line for whom there is now room.
local flights, tokens = base .. "flights", base .. "tokens"

if ARGV[2] ~= "0" then
  -- An overestimate is subtracted from the latest buckets, so that the correction expires with the tokens it corrects.
  local second, extra = math.floor(now / 1000), tonumber(ARGV[2])
  if extra > 0 then stage("HINCRBY", tokens, second, extra) end
  for earlier = second, second - 60, -1 do
    if extra >= 0 then break end
    local back = math.min(tonumber(redis.call("HGET", tokens, earlier)) or 0, -extra)
    if back > 0 then stage("HINCRBY", tokens, earlier, -back) end
    extra = extra + back
  end
  stage("PEXPIRE", tokens, 61000)
end

stage("ZREM", flights, ARGV[1])
local others = redis.call("ZCARD", flights) - (redis.call("ZSCORE", flights, ARGV[1]) and 1 or 0)
local room = math.min(ARGV[3] - others, 10)
return room > 0 and redis.call("ZRANGE", base .. "line", 0, room - 1) or {}
