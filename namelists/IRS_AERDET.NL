! IRS_AERDET.NL: MTG-IRS, release 2.3
&Aerosol_Detect_Coeffs
  M__Sensor = 57
  N__Num_Aerosol_Tests = 1
  N__Num_Aerosol_Chans(1:1) = 4
  N__Aerosol_Chans(1,1:4) = 650, 449, 624, 652
  R__Aerosol_TBD(1,1:2) = 4.0, -0.5
  N__Mean_Aerosol_Chans = 5
/
