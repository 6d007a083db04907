-- Writes one row of an indexed table, whose hash is KEYS[1]; see directory/indexed-table.ts.
-- ARGV: the action, the row's id, its text, and then its terms. Returns 1 if anything was changed.
local action, id, text = ARGV[1], ARGV[2], ARGV[3]
local index, termsOfRows = base .. ":index", base .. ":terms"
local stored = redis.call("HGET", base, id)
if action == "add" and stored then return 0 end
-- Whoever has changed the row since it was read has indexed it too.
if action == "index" and (stored or "") ~= text then return 0 end

-- A removal comes first, because a full Redis lets a script go on once it has deleted something.
if text == "" then stage("HDEL", base, id) end
if text ~= "" and action ~= "index" then stage("HSET", base, id, text) end
for term in string.gmatch(redis.call("HGET", termsOfRows, id) or "", "%S+") do stage("ZREM", index, term .. " " .. id) end
for position = 4, #ARGV do stage("ZADD", index, 0, ARGV[position] .. " " .. id) end
if text == "" then stage("HDEL", termsOfRows, id) else stage("HSET", termsOfRows, id, table.concat(ARGV, " ", 4)) end
return (stored or text ~= "") and 1 or 0
