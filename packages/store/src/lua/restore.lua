-- Brings a family's hashes back from the archive. ARGV: the root's qualified name, its group and the count of moves that
-- was read before the archive was, and then for each record its qualified name, its count of fields, and those with
-- their values. Returns 1 if it has.
local family = ARGV[1]
if redis.call("EXISTS", base .. family) == 1 or hasMoved({ group = ARGV[2], count = ARGV[3] }) then return 0 end

local at = 4
while at <= #ARGV do
  local key, last, fields = base .. ARGV[at], at + 1 + 2 * ARGV[at + 1], {}
  for position = at + 2, last, 2 do
    fields[ARGV[position]] = ARGV[position + 1]
    stage("HSET", key, ARGV[position], ARGV[position + 1])
  end
  reindex(tenantPrefixOf(family), fields.entry, "", fields.indexes)
  at = last + 1
end
stage("ZADD", changed, now, family)
return 1
