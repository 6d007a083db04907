-- Changes the hold on a family; see commit/family-hold.ts. ARGV: the root's name, the holder, the length of the hold
-- in ms, and "take", "renew" or "release". Only the holder can renew or release a hold.
local key, holder, ends, action = base .. ARGV[1], ARGV[2], now + ARGV[3], ARGV[4]
local fields = readOrEmpty("HMGET", key, "version", "familyHolder", "familyHold")
local isHolder = fields[2] == holder

if action == "take" and fields[1] then
  -- A hold that could not be ended is not taken.
  check("HDEL", key)
  stage("HSET", key, "familyHolder", holder, "familyHold", ends)
elseif action == "renew" and isHolder and ends > tonumber(fields[3]) then
  stage("HSET", key, "familyHold", ends)
elseif action == "release" and isHolder then
  stage("HDEL", key, "familyHolder", "familyHold")
end
return false
