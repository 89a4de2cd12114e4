-- Which channels are clipped, dead, gappy or spiked, and in which records?
SELECT record_id, channel, array_to_string(components.flags, ', ') AS faults, start_time
FROM components
JOIN records USING (record_id)
WHERE len(components.flags) > 0
ORDER BY record_id, channel;
