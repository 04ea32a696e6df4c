! IKFS2_AERDET.NL: IKFS-2, release 3.2
&Aerosol_Detect_Coeffs
  M__Sensor = 94
  N__Num_Aerosol_Tests = 3
  N__Num_Aerosol_Chans(1:3) = 4, 4, 4
  N__Aerosol_Chans(1,1:4) = 915, 1603, 1231, 1606
  N__Aerosol_Chans(2,1:4) = 1453, 1603, 1231, 1606
  N__Aerosol_Chans(3,1:4) = 1231, 1606, 1231, 495
  R__Aerosol_TBD(1,1:2) = -999.9000244140625, -999.9000244140625
  R__Aerosol_TBD(2,1:2) = -999.9000244140625, -999.9000244140625
  R__Aerosol_TBD(3,1:2) = -999.9000244140625, -999.9000244140625
  N__Mean_Aerosol_Chans = 5
  N__Num_Regression(1:3) = 3, 3, 3
  R__coef_AOD(1,1:3) = 0.0, 0.0, 0.0
  R__coef_AOD(2,1:3) = 0.0, 0.0, 0.0
  R__coef_AOD(3,1:3) = 0.0, 0.0, 0.0
  R__Rank_Thres_Coeff(1:3) = -0.009999999776482582, 2.0999999046325684, -3.9000000953674316
  R__Unclassified_Thres = 0.4000000059604645
  R__Land_Fraction_Thres = 0.5
/
