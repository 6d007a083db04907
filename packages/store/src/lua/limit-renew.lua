-- Renews the lease on an in-flight slot. ARGV: the use, the lease in ms.
return redis.call("ZADD", base .. "flights", "XX", now + ARGV[2], ARGV[1])
