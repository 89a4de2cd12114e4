-- The class that Vs30 alone gives. NEHRP's are those of ASCE 7-16: 760 is C, and 180 is D.
CREATE OR REPLACE MACRO nehrp_class(vs30_m_s) AS CASE
    WHEN vs30_m_s > 1500 THEN 'A'
    WHEN vs30_m_s > 760 THEN 'B'
    WHEN vs30_m_s > 360 THEN 'C'
    WHEN vs30_m_s >= 180 THEN 'D'
    WHEN vs30_m_s > 0 THEN 'E'
END;

-- The ground type of Eurocode 8 (2004). Type E is 5 to 20 m of soil, of type C or D, on ground
-- faster than 800 m/s; it needs that depth, and the average Vs above it.
CREATE OR REPLACE MACRO ec8_class(vs30_m_s, rock_m := NULL, soil_m_s := NULL) AS CASE
    WHEN rock_m BETWEEN 5 AND 20 AND soil_m_s <= 360 THEN 'E'
    WHEN vs30_m_s > 800 THEN 'A'
    WHEN vs30_m_s > 360 THEN 'B'
    WHEN vs30_m_s >= 180 THEN 'C'
    WHEN vs30_m_s > 0 THEN 'D'
END;
