version: 1
description: A pipeline whose long stages borrow time from its short ones, by useful skew. Needs Tcl and OpenSTA.
extends: useful_skew
technology: demo
inputs:
  def: pipeline.def.gz
  sdc: pipeline.sdc
limits: {fanout: 16}
