! GIIRS_CLDDET.NL: GIIRS, release 3.2
&Cloud_Detect_Coeffs
  M__Sensor = 98
  N__Num_Bands = 1
  N__Band_Size(1:1) = 69
  N__Bands(1:69,1) =
    1, 2, 3, 4, 5, 6, 7, 8, 11, 12, 13, 14,
    15, 16, 17, 19, 21, 25, 27, 29, 31, 33, 35, 36,
    37, 38, 39, 40, 41, 42, 43, 44, 45, 53, 55, 57,
    59, 61, 64, 67, 81, 93, 97, 101, 105, 115, 130, 141,
    145, 149, 169, 177, 189, 193, 213, 221, 237, 253, 269, 289,
    329, 353, 377, 401, 421, 469, 621, 625, 629
  N__Window_Width(1:1) = 10
  N__GradChkInterval(1:1) = 15
  N__Window_Bounds(1,1:2) = 130, 629
  R__BT_Threshold(1:1) = 1.0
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
