! IASING_TRGASDET.NL: IASI-NG, release 3.2
&Trace_Gas_Detect_Coeffs
  M__Sensor = 59
  N__Num_Trace_Gas_Checks = 1
  N__Num_Tracer_Channels(1:1) = 4
  N__Tracer_Channels(1,1:4) = 541, 543, 545, 749
  N__Num_Control_Channels(1:1) = 4
  N__Control_Channels(1,1:4) = 571, 665, 731, 757
  N__Num_Flagged_Channels(1:1) = 3
  N__Flagged_Channels(1,1:3) = 541, 543, 545
  R__D_Obs_Threshold(1:1) = -999.9000244140625
  R__D_Dep_Threshold(1:1) = -999.9000244140625
/
