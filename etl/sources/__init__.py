"""Files → the input tables: finding what is new, reading it, and forgetting what is gone."""
