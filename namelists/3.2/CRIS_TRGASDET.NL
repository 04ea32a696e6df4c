! CRIS_TRGASDET.NL: CrIS, release 3.2
&Trace_Gas_Detect_Coeffs
  M__Sensor = 27
  N__Num_Trace_Gas_Checks = 1
  N__Num_Tracer_Channels(1:1) = 2
  N__Tracer_Channels(1,1:2) = 101, 102
  N__Num_Control_Channels(1:1) = 2
  N__Control_Channels(1,1:2) = 103, 105
  N__Num_Flagged_Channels(1:1) = 1
  N__Flagged_Channels(1,1:1) = 101
  R__D_Obs_Threshold(1:1) = -0.6000000238418579
  R__D_Dep_Threshold(1:1) = -0.20000000298023224
/
