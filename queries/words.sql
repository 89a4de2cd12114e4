-- A number to two figures, for a sentence.
CREATE OR REPLACE MACRO _rounded(x) AS if(abs(x) >= 99.5, printf('%.0f', x::DOUBLE), printf('%.2g', x::DOUBLE));

-- A list as `a, b and c`.
CREATE OR REPLACE MACRO _in_words(xs) AS concat_ws(' and ', nullif(array_to_string(xs[:-2], ', '), ''), xs[-1]);
