! AIRS_TRGASDET.NL: AIRS, release 3.2
&Trace_Gas_Detect_Coeffs
  M__Sensor = 11
  N__Num_Trace_Gas_Checks = 1
  N__Num_Tracer_Channels(1:1) = 3
  N__Tracer_Channels(1,1:3) = 221, 309, 338
  N__Num_Control_Channels(1:1) = 3
  N__Control_Channels(1,1:3) = 227, 262, 362
  N__Num_Flagged_Channels(1:1) = 1
  N__Flagged_Channels(1,1:1) = 221
  R__D_Obs_Threshold(1:1) = -1.0
  R__D_Dep_Threshold(1:1) = -0.550000011920929
/
