-- Put behind every script, whose body has become `run`. ARGV holds many calls: for each, a count and then
-- so many arguments. Returns a reply for each, so that a call that fails spoils no other.
local replies, at = {}, 1

local function runAndWrite(args)
  staged, broadcasts = {}, {}
  local reply = run(args)
  for position = 1, #staged do redis.call(unpack(staged[position])) end
  for _, broadcast in ipairs(broadcasts) do redis.pcall("PUBLISH", broadcast[1], broadcast[2]) end
  return reply
end

while at <= #ARGV do
  local args = {}
  for position = 1, tonumber(ARGV[at]) do args[position] = ARGV[at + position] end
  at = at + #args + 1
  local ok, reply = pcall(runAndWrite, args)
  if not ok then
    reply = { err = type(reply) == "table" and reply.err or tostring(reply) }
    -- Nothing can have been written, and the client looks for a new primary only if this is the whole reply.
    if string.find(reply.err, "^READONLY") then return reply end
  end
  replies[#replies + 1] = reply or false
end

return replies
