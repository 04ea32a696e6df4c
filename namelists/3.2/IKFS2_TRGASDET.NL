! IKFS2_TRGASDET.NL: IKFS-2, release 3.2
&Trace_Gas_Detect_Coeffs
  M__Sensor = 94
  N__Num_Trace_Gas_Checks = 1
  N__Num_Tracer_Channels(1:1) = 4
  N__Tracer_Channels(1,1:4) = 151, 152, 153, 225
  N__Num_Control_Channels(1:1) = 4
  N__Control_Channels(1,1:4) = 161, 195, 219, 228
  N__Num_Flagged_Channels(1:1) = 3
  N__Flagged_Channels(1,1:3) = 151, 152, 153
  R__D_Obs_Threshold(1:1) = -999.9000244140625
  R__D_Dep_Threshold(1:1) = -999.9000244140625
/
