-- Sets or ends the hold on a family; see commit/family-hold.ts. ARGV: the root's name, the holder, and the length of
-- the hold in ms. A length of 0 ends the hold, unless someone else has taken it over.
local key, holder, ms = base .. ARGV[1], ARGV[2], tonumber(ARGV[3])
local fields = readOrEmpty("HMGET", key, "version", "familyHolder")

if ms > 0 and fields[1] then
  stage("HSET", key, "familyHolder", holder, "familyHold", now + ms)
elseif fields[2] == holder then
  stage("HDEL", key, "familyHolder", "familyHold")
end
return false
