! IRS_CLDDET.NL: MTG-IRS, release 3.2
&Cloud_Detect_Coeffs
  M__Sensor = 57
  N__Num_Bands = 1
  N__Band_Size(1:1) = 138
  N__Bands(1:138,1) =
    1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12,
    13, 14, 15, 16, 17, 18, 19, 20, 21, 22, 23, 24,
    25, 26, 27, 28, 29, 30, 31, 32, 33, 34, 35, 36,
    37, 38, 39, 40, 41, 42, 43, 44, 45, 46, 48, 53,
    54, 55, 56, 57, 58, 60, 61, 62, 63, 65, 70, 74,
    75, 76, 77, 78, 79, 80, 81, 82, 83, 84, 85, 86,
    87, 89, 90, 91, 92, 93, 94, 95, 96, 97, 98, 99,
    100, 101, 102, 103, 104, 105, 106, 107, 108, 109, 118, 119,
    131, 145, 163, 169, 177, 180, 190, 195, 199, 209, 215, 221,
    231, 237, 252, 262, 268, 281, 289, 298, 312, 322, 328, 341,
    347, 359, 375, 384, 390, 404, 412, 421, 648, 656, 667, 678,
    686, 692, 709, 750, 792, 808
  N__Window_Width(1:1) = 10
  N__GradChkInterval(1:1) = 12
  N__Window_Bounds(1,1:2) = 131, 808
  R__BT_Threshold(1:1) = 0.4000000059604645
  R__Grad_Threshold(1:1) = 0.019999999552965164
  R__Window_Grad_Threshold(1:1) = 0.4000000059604645
  L__Do_Quick_Exit = .TRUE.
  L__Do_CrossBand = .TRUE.
  N__BandToUse(1:1) = 1
  L__Do_Imager_Cloud_Detection = .FALSE.
  N__Num_Imager_Chans = 0
  N__Num_Imager_Clusters = 0
  R__Coverage_Threshold = 0.0
  R__FG_Departure_Threshold = 0.0
/
