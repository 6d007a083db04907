-- Redis does not undo what a script wrote before it failed. So before the first write, we check for whatever could make
-- a command fail: a permission that the user lacks, or a key of the wrong type.
-- A Redis that is full or read-only needs no check, since it refuses either a script's first write or none.
local typeProbes = { ZADD = "ZCARD", ZREM = "ZCARD", RPUSH = "LLEN", HSET = "HLEN", HDEL = "HLEN", HINCRBY = "HLEN" }
-- Checks that have passed are cached, since the calls of one batch share many of their keys.
local permitted, rightType = {}, {}
-- Redis 6.2 cannot be asked about permissions.
local isPermitted = redis.acl_check_cmd or function() return true end

-- Raises an error unless `command` will work on `key`.
local function check(command, key)
  local keys = permitted[command]
  if not keys then
    keys = {}
    permitted[command] = keys
  end
  if keys[key] then return end
  if not isPermitted(command, key) then
    error({ err = "NOPERM The Redis user may not run " .. command .. " on " .. key .. ". Run `holdpoint doctor`." })
  end
  local probe = not rightType[key] and typeProbes[command]
  if probe then
    local found = redis.pcall(probe, key)
    if type(found) == "table" then
      if not string.find(found.err, "WRONGTYPE") then error(found) end
      error({ err = "WRONGTYPE The key " .. key .. " holds a value of another type. Run `holdpoint doctor`." })
    end
    rightType[key] = true
  end
  keys[key] = true
end
