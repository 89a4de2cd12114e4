-- log10 of the ω² spectrum of acceleration, for a `level` of displacement.
CREATE OR REPLACE MACRO _log_source(frequency_hz, level, corner_hz) AS
    log10(level * pow(2 * pi() * frequency_hz, 2) / (1 + pow(frequency_hz / corner_hz, 2)));
