-- Changes which threads hold a file, whose keys begin with KEYS[1]; see files/files.ts. ARGV: "take" and a thread's id,
-- or "release", a thread's id and a time. Returns 1 if the thread holds the file afterwards.
local content, holders, thread = base .. "content", base .. "holders", ARGV[2]

if ARGV[1] == "take" then
  if redis.call("HEXISTS", content, "ref") == 0 then return 0 end
  stage("ZADD", holders, now, thread)
  stage("PERSIST", content)
  return 1
end

local heldAt = tonumber(redis.call("ZSCORE", holders, thread))
if not heldAt then return 0 end
-- The hold was taken again after the caller had looked at the thread.
if heldAt > tonumber(ARGV[3]) then return 1 end
stage("ZREM", holders, thread)
if redis.call("ZCARD", holders) == 1 then stage("UNLINK", content) end
return 0
