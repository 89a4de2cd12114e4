-- What was changed by hand
SELECT * EXCLUDE (waiting) FROM edits;
