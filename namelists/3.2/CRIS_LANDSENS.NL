! CRIS_LANDSENS.NL: CrIS, release 3.2
&Land_Sensitivity_Coeffs
  M__Sensor = 27
  R__Land_Fraction_Thres = 0.5
  R__Level_Thres = 0.8999999761581421
/
