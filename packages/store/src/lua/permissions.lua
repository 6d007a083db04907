-- Asks what the user may do, without doing it. ARGV[1] is a JSON list of commands with their arguments.
-- Returns 1 or 0 for each. Redis 6.2 cannot be asked, so there everything counts as allowed.
local allowed = {}

for position, command in ipairs(cjson.decode(ARGV[1])) do
  allowed[position] = (not redis.acl_check_cmd or redis.acl_check_cmd(unpack(command))) and 1 or 0
end

return allowed
