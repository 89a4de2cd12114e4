-- Rejected inputs
FROM rejects ORDER BY stage, path;
