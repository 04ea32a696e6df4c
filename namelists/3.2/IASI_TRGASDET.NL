! IASI_TRGASDET.NL: IASI, release 3.2
&Trace_Gas_Detect_Coeffs
  M__Sensor = 16
  N__Num_Trace_Gas_Checks = 1
  N__Num_Tracer_Channels(1:1) = 4
  N__Tracer_Channels(1,1:4) = 271, 272, 273, 375
  N__Num_Control_Channels(1:1) = 4
  N__Control_Channels(1,1:4) = 286, 333, 366, 379
  N__Num_Flagged_Channels(1:1) = 3
  N__Flagged_Channels(1,1:3) = 271, 272, 273
  R__D_Obs_Threshold(1:1) = 0.10000000149011612
  R__D_Dep_Threshold(1:1) = -0.5
/
