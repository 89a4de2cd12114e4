-- Q's power law
SELECT * EXCLUDE (run_id) FROM path_q_fit;
