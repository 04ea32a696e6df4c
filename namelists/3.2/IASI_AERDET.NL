! IASI_AERDET.NL: IASI, release 3.2
&Aerosol_Detect_Coeffs
  M__Sensor = 16
  N__Num_Aerosol_Tests = 3
  N__Num_Aerosol_Chans(1:3) = 4, 4, 4
  N__Aerosol_Chans(1,1:4) = 1340, 2348, 1782, 2356
  N__Aerosol_Chans(2,1:4) = 2093, 2348, 1782, 2356
  N__Aerosol_Chans(3,1:4) = 1782, 2356, 1782, 753
  R__Aerosol_TBD(1,1:2) = 0.20000000298023224, -1.5499999523162842
  R__Aerosol_TBD(2,1:2) = -1.5, 999.9000244140625
  R__Aerosol_TBD(3,1:2) = -1.7999999523162842, -2.0
  N__Mean_Aerosol_Chans = 11
  N__Num_Regression(1:3) = 3, 3, 3
  R__coef_AOD(1,1:3) = -0.18000000715255737, -0.10000000149011612, 0.009999999776482582
  R__coef_AOD(2,1:3) = 0.0, 0.0, 0.0
  R__coef_AOD(3,1:3) = 0.0, 0.0, 0.0
  R__Rank_Thres_Coeff(1:3) = -0.009999999776482582, 2.0999999046325684, -3.9000000953674316
  R__Unclassified_Thres = 0.4000000059604645
  R__Land_Fraction_Thres = 0.5
/
