-- Finds the rows of an indexed table that have a term. ARGV: the term, and the most rows to return (-1 for all).
-- Returns each row as its id and its text, or nothing if rows were added or removed without the index.
if redis.call("HLEN", base) ~= redis.call("HLEN", base .. ":terms") then return false end
local term, rows = ARGV[1], {}

for _, member in ipairs(redis.call("ZRANGEBYLEX", base .. ":index", "[" .. term .. " ", "(" .. term .. "!", "LIMIT", 0, ARGV[2])) do
  local id = string.sub(member, #term + 2)
  local text = redis.call("HGET", base, id)
  if text then rows[#rows + 1] = { id, text } end
end
return rows
