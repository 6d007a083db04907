-- Sets a field of the hash KEYS[1], provided that the field is still as it was read.
-- ARGV: the field, its value as it was read ("" if it had none), and its new value. Returns 1 if it was set.
if (redis.call("HGET", base, ARGV[1]) or "") ~= ARGV[2] then return 0 end
stage("HSET", base, ARGV[1], ARGV[3])
return 1
