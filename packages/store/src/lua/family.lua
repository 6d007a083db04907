-- Reads records atomically: one record, or a root thread with its descendants and their requests.
-- ARGV: the record's name, then the indexes of its requests. Returns { name, fields, log } for each.
local found = {}

local function each(index, visit)
  for _, entry in ipairs(redis.call("ZRANGE", base .. index, 0, -1)) do visit(string.sub(entry, 11)) end
end

local function read(name)
  local fields = readOrEmpty("HGETALL", base .. name)
  if #fields == 0 and redis.call("EXISTS", base .. name) == 0 then return end
  found[#found + 1] = { name, fields, readOrEmpty("LRANGE", base .. "log:" .. name, 0, -1) }
  local id = string.match(name, "^thread:(.*)")
  if id then each("children:" .. id, function(child) read("thread:" .. child) end) end
end

read(ARGV[1])
for position = 2, #ARGV do
  each(ARGV[position], function(id) read("request:" .. id) end)
end

return found
