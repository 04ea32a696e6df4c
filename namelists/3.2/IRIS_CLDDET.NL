! IRIS_CLDDET.NL: IRIS, release 3.2
&Cloud_Detect_Coeffs
  M__Sensor = 69
  N__Num_Bands = 1
  N__Band_Size(1:1) = 35
  N__Bands(1:35,1) =
    30, 31, 32, 33, 34, 35, 36, 37, 38, 39, 40, 41,
    42, 43, 44, 45, 46, 47, 48, 49, 50, 51, 52, 53,
    54, 55, 56, 57, 58, 59, 60, 61, 62, 63, 64
  N__Window_Width(1:1) = 5
  N__GradChkInterval(1:1) = 5
  N__Window_Bounds(1,1:2) = 20, 100
  R__BT_Threshold(1:1) = 0.5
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
