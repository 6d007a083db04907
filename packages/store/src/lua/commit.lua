-- Every change to a record goes through this script, which makes all of its writes or none. See `stage` in prelude.lua.
-- ARGV[1] is a JSON plan; see Write in commit/plan.ts. It gives states, audit texts and events as positions in ARGV.
-- Returns an outcome, followed by the positions of the writes that need a job.
local plan = cjson.decode(ARGV[1])
local holdMs, clockSlackMs, maxBroadcastBytes = 100, 50, 32768
local stored = {}
local tenantPrefix = plan.tenantPrefix
local space = base .. tenantPrefix

-- The hold on the family, which is kept in its root's hash; see commit/family-hold.ts.
local family = plan.family
local rootKey, root = family and space .. family.root, {}

-- A caller who cancels descendants is never held, and so takes over from a worker or from a server that has died.
local function isHeld(write)
  if family.holdMs and not write.owner then return false end
  return (tonumber(root.hold) or 0) > now and root.holder ~= family.holder
end

local function readRoot(key, fields)
  if key == rootKey then return { exists = fields[1], hold = fields[6], holder = fields[7] } end
  local found = readOrEmpty("HMGET", rootKey, "version", "familyHold", "familyHolder")
  return { exists = found[1], hold = found[2], holder = found[3] }
end

for position, write in ipairs(plan.writes) do
  local key = space .. write.name
  local fields = redis.call("HMGET", key, "version", "owner", "hold", "commit", "indexes", "familyHold", "familyHolder")
  local version, owner, hold = tonumber(fields[1]) or 0, fields[2], tonumber(fields[3]) or 0
  rightType[key] = true
  stored[position] = { key = key, owner = owner, hold = hold, indexes = fields[5] or "" }

  if write.owner then
    -- This commit is already stored, and was resent because its reply was lost. The sweeper adds any job that it
    -- needed.
    if fields[4] == plan.id then return { "committed" } end
    if owner ~= write.owner then return { "lost" } end
    if hold > now then return { "deferred" } end
  end
  if write.once and redis.call("HEXISTS", key, write.once) == 1 then return { "duplicate" } end
  if family and position == 1 then
    root = readRoot(key, fields)
    if isHeld(write) then return { "held" } end
  end
  if version ~= write.expect then
    if root.exists and family.holdMs then
      stage("HSET", rootKey, "familyHolder", family.holder, "familyHold", now + family.holdMs)
    end
    -- A busy owner would win every race, so its commits are deferred briefly to let the caller's next try through.
    -- A caller who wanted to create the record will not try again.
    if owner and not write.owner and write.expect > 0 then stage("HSET", key, "hold", now + holdMs) end
    return { "conflict" }
  end
end

if plan.moves and hasMoved(plan.moves) then return { "moved" } end

if root.holder and (root.holder == family.holder or (tonumber(root.hold) or 0) <= now) then
  stage("HDEL", rootKey, "familyHolder", "familyHold")
end

local function remove(write, before)
  reindex(tenantPrefix, write.entry, before.indexes, "")
  eachAuditEntry(before.key, write.name, function(member, indexes) reindex(tenantPrefix, member, indexes, "") end)
  stage("ZREM", base .. "due:" .. write.queue, tenantPrefix .. write.name)
  stage("ZREM", space .. "queued:" .. write.queue, tenantPrefix .. write.name)
  stage("UNLINK", before.key)
  stage("UNLINK", space .. "log:" .. write.name)
end

-- For a repair: indexes the record from scratch, without trusting its stored list of indexes.
local function refile(write, before, indexes)
  reindex(tenantPrefix, write.entry, before.indexes .. " " .. write.refile.outOf, "")
  reindex(tenantPrefix, write.entry, "", indexes)
  eachAuditEntry(before.key, write.name, function(member, own) reindex(tenantPrefix, member, "", own) end)
  local member = tenantPrefix .. write.name
  if before.owner and not redis.call("ZSCORE", space .. "queued:" .. write.queue, member) then
    stage("ZADD", base .. "due:" .. write.queue, "NX", now + write.refile.leaseMs, member)
  end
end

-- Marks when a record without an owner will next need one. Returns whether a job must wake a worker for it.
local function schedule(write, isNew)
  local due, member, dueAt = base .. "due:" .. write.queue, tenantPrefix .. write.name, write.dueAt
  -- The owner found that this time has not come yet. If its clock is behind this node's, it would spin on the record.
  if write.owner and dueAt and dueAt > 0 and dueAt <= now then dueAt = now + clockSlackMs end
  if dueAt and dueAt <= now then
    if not isNew then stage("ZREM", due, member) end
    enqueue(write.queue, member, write.goesFirst and "first" or write.priority)
    return isEmpty(write.queue)
  end
  stage("ZREM", space .. "queued:" .. write.queue, member)
  if dueAt then stage("ZADD", due, dueAt, member) else stage("ZREM", due, member) end
  return false
end

-- Broadcasts a change to a thread's watchers; see records/tail.ts. The events are included only if they are small and
-- someone is subscribed on this node.
local function announce(write, owned, isReindexed)
  local isAtWork = write.owner and owned
  if isReindexed or not isAtWork then stageBroadcast(plan.topics .. "status:" .. tenantPrefix .. write.name, "") end
  local channel, message = plan.topics .. tenantPrefix .. write.name, (isAtWork or write.dueAt == 0) and "." or "!"
  local watched = write.state and redis.pcall("PUBSUB", "NUMSUB", channel)[2]
  if watched and watched > 0 then
    local lines, bytes = { message .. write.version .. " " .. plan.format, owned and "" or ARGV[write.state] }, 0
    for position = write.firstEvent, write.lastEvent do lines[#lines + 1] = ARGV[position] end
    for _, line in ipairs(lines) do bytes = bytes + #line end
    if bytes <= maxBroadcastBytes then message = table.concat(lines, "\n") end
  end
  stageBroadcast(channel, message)
end

local reply = { "committed" }

for position, write in ipairs(plan.writes) do
  local before, isNew = stored[position], write.expect == 0
  local key, owned = before.key, before.owner and not write.release
  local indexes = owned and asOwned(write.indexes) or write.indexes

  if write.remove then
    remove(write, before)
  else
    local fields = { "version", write.version }
    local function set(field, value)
      fields[#fields + 1] = field
      fields[#fields + 1] = value
    end
    if indexes ~= before.indexes then set("indexes", indexes) end
    if write.state then set("state", ARGV[write.state]) set("format", plan.format) end
    if isNew then set("entry", write.entry) end
    if isNew and write.priority ~= "normal" then set("priority", write.priority) end
    if write.owner then set("commit", plan.id) end
    if write.once then set(write.once, 1) end
    if write.skip then set("skip", write.skip) end
    for _, entry in ipairs(write.audit or {}) do
      if #fields > 1000 then
        stage("HSET", key, unpack(fields))
        fields = {}
      end
      set("audit:" .. entry.id, ARGV[entry.text])
      reindex(tenantPrefix, entry.id .. " " .. write.name, "", entry.indexes)
    end

    if write.task then set("task", write.task) end
    if write.replacesLog then
      stage("UNLINK", space .. "log:" .. write.name)
      stage("HDEL", key, "trimmed")
    end
    for first = write.firstEvent, write.lastEvent, 1000 do
      stage("RPUSH", space .. "log:" .. write.name, unpack(ARGV, first, math.min(first + 999, write.lastEvent)))
    end
    if write.refile then
      refile(write, before, indexes)
    else
      reindex(tenantPrefix, write.entry, before.indexes, indexes)
    end
    if write.release then stage("HDEL", key, "owner") end
    if before.hold > 0 then stage("HDEL", key, "hold") end

    if write.claim then
      set("owner", write.claim.owner)
      stage("ZADD", base .. "due:" .. write.queue, now + write.claim.leaseMs, tenantPrefix .. write.name)
    elseif not owned then
      if schedule(write, isNew) then reply[#reply + 1] = position end
    elseif not write.owner then
      stageBroadcast(plan.topics .. "worker:" .. string.match(before.owner, "^[^.]*"), before.owner)
    end
    stage("HSET", key, unpack(fields))
  end
  if not isNew and string.sub(write.name, 1, 7) == "thread:" then announce(write, owned, indexes ~= before.indexes) end
end

if plan.root and hasArchive() then
  local first, member = plan.writes[1], tenantPrefix .. plan.root
  if not first.remove then
    stage("ZADD", changed, now, member)
  elseif first.name == plan.root then
    stage("ZREM", changed, member)
  end
end

return reply
