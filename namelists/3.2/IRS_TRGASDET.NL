! IRS_TRGASDET.NL: MTG-IRS, release 3.2
&Trace_Gas_Detect_Coeffs
  M__Sensor = 57
  N__Num_Trace_Gas_Checks = 1
  N__Num_Tracer_Channels(1:1) = 2
  N__Tracer_Channels(1,1:2) = 21, 22
  N__Num_Control_Channels(1:1) = 2
  N__Control_Channels(1,1:2) = 23, 25
  N__Num_Flagged_Channels(1:1) = 1
  N__Flagged_Channels(1,1:1) = 21
  R__D_Obs_Threshold(1:1) = -999.9000244140625
  R__D_Dep_Threshold(1:1) = -999.9000244140625
/
