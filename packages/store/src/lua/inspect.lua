-- Reads one record atomically. ARGV: its name. Returns { name, fields, log }, or false if there is none.
local name = ARGV[1]
if redis.call("EXISTS", base .. name) == 0 then return false end
return { name, readOrEmpty("HGETALL", base .. name), readOrEmpty("LRANGE", base .. "log:" .. name, 0, -1) }
