! IASI_AERDET.NL: IASI, release 2.3
&Aerosol_Detect_Coeffs
  M__Sensor = 16
  N__Num_Aerosol_Tests = 1
  N__Num_Aerosol_Chans(1:1) = 4
  N__Aerosol_Chans(1,1:4) = 1340, 2348, 1782, 2356
  R__Aerosol_TBD(1,1:2) = 0.2, -1.55
  N__Mean_Aerosol_Chans = 11
/
