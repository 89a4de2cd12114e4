-- What is Vs30?
SELECT printf('Vs30 is %.0f m/s (%.0f to %.0f), of class %s.', vs30_m_s, vs30_low_m_s, vs30_high_m_s, site_class) AS sentence FROM vs30;
