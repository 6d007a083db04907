-- Reads the start of several indexes atomically, so that a record that moves between them is seen exactly once.
-- ARGV: command, from, to, count, then the indexes.
local entries = {}

for position = 5, #ARGV do
  for _, entry in ipairs(redis.call(ARGV[1], base .. ARGV[position], ARGV[2], ARGV[3], "LIMIT", 0, ARGV[4])) do
    entries[#entries + 1] = entry
  end
end

return entries
