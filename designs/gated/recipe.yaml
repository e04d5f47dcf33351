version: 1
description: Eight gated banks, a divider and a test-clock mux, constrained in SDC. Needs Tcl.
extends: default
technology: demo
inputs:
  def: gated.def.gz
  sdc: gated.sdc
