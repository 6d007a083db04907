-- Appended to every script, whose body is wrapped in the function `run`. ARGV holds a batch of calls, each as a count
-- followed by that many arguments. Returns one reply for each call, so that a failing call does not affect the others.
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
    -- A read-only node has written nothing. The client looks for a new primary only if the whole reply is this error.
    if string.find(reply.err, "^READONLY") then return reply end
  end
  replies[#replies + 1] = reply or false
end

return replies
