! AIRS_AERDET.NL: AIRS, release 2.3
&Aerosol_Detect_Coeffs
  M__Sensor = 11
  N__Num_Aerosol_Tests = 1
  N__Num_Aerosol_Chans(1:1) = 4
  N__Aerosol_Chans(1,1:4) = 1260, 914, 950, 1301
  R__Aerosol_TBD(1,1:2) = -0.7, -2.0
  N__Mean_Aerosol_Chans = 1
/
