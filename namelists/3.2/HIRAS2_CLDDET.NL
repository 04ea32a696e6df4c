! HIRAS2_CLDDET.NL: HIRAS-2, release 3.2
&Cloud_Detect_Coeffs
  M__Sensor = 133
  N__Num_Bands = 1
  N__Band_Size(1:1) = 137
  N__Bands(1:137,1) =
    1, 5, 9, 13, 17, 18, 19, 20, 21, 22, 23, 24,
    25, 26, 27, 28, 29, 30, 31, 32, 33, 34, 35, 36,
    37, 38, 39, 40, 41, 42, 43, 44, 45, 46, 47, 48,
    49, 50, 51, 52, 53, 54, 55, 56, 57, 58, 59, 60,
    61, 62, 63, 64, 65, 66, 67, 68, 69, 70, 71, 72,
    73, 74, 75, 76, 77, 78, 79, 80, 81, 82, 83, 84,
    85, 86, 87, 88, 91, 92, 93, 94, 95, 96, 97, 99,
    101, 105, 107, 109, 111, 113, 115, 116, 117, 118, 119, 120,
    121, 122, 123, 124, 125, 133, 135, 137, 139, 141, 144, 147,
    161, 173, 177, 181, 185, 195, 210, 221, 225, 229, 249, 257,
    269, 273, 293, 301, 317, 333, 349, 369, 409, 433, 457, 481,
    501, 549, 701, 705, 709
  N__Window_Width(1:1) = 14
  N__GradChkInterval(1:1) = 5
  N__Window_Bounds(1,1:2) = 229, 549
  R__BT_Threshold(1:1) = 0.6499999761581421
  R__Grad_Threshold(1:1) = 0.10000000149011612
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
