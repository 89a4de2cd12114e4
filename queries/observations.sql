-- What did each record observe, where it can be trusted?
-- One row a record and usable frequency: frequency_hz, log_amp (log10 of the Fourier amplitude in m/s),
-- snr, recipe, r_km (the hypocentral distance), record_no and the columns of `record_details`.
--   component: h, ns, ew or ud
--   min_snr: replaces the recipe's threshold wherever the SNR is known
--   source: the records to take (record_id); by default the calibrated earthquakes of one sensor a station
CREATE OR REPLACE MACRO observations(
    recipe := 's-wave', component := 'h', min_snr DOUBLE := NULL, source := NULL
) AS TABLE
SELECT * EXCLUDE (amp_ns, amp_ew, amp_ud, amp_h, snr_h, snr_ud, usable, usable_ud, _amplitude)
FROM (
    SELECT
        CASE component WHEN 'h' THEN s.amp_h WHEN 'ns' THEN s.amp_ns WHEN 'ew' THEN s.amp_ew ELSE s.amp_ud END
            AS _amplitude,
        if(_amplitude > 0, log10(_amplitude::DOUBLE), NULL) AS log_amp,
        if(component = 'ud', s.snr_ud, s.snr_h) AS snr,
        s.*
    FROM _judged_spectra(
        coalesce(source, printf($$_selection(component := '%s') WHERE dropped_by IS NULL$$, component)),
        recipe,
        min_snr
    ) AS s
    WHERE if(if(component = 'ud', s.usable_ud, s.usable), _amplitude > 0, false)
        AND if(component IN ('h', 'ns', 'ew', 'ud'), true, error('component should be h, ns, ew or ud'))
);
