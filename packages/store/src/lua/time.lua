-- Returns the time, in ms, of the node that holds KEYS[1].
return now
