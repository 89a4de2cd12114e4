-- Left out of the inversion, at some frequencies or all
SELECT * EXCLUDE (run_id) FROM inversion_dropped ORDER BY n_frequencies DESC, kind, id;
