-- Says which sorted sets hold which members, provided that a record is still as it was read.
-- ARGV: the record's qualified name, version, owner and indexes, then a set and a member for each question.
-- Returns 1 or 0 for each, or false if the record has changed.
local fields = readOrEmpty("HMGET", base .. ARGV[1], "version", "owner", "indexes")
for position = 1, 3 do
  if (fields[position] or "") ~= ARGV[position + 1] then return false end
end

local isMember = {}
for first = 5, #ARGV, 2 do
  isMember[#isMember + 1] = type(readOrEmpty("ZSCORE", base .. ARGV[first], ARGV[first + 1])) == "string" and 1 or 0
end
return isMember
