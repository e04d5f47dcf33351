version: 1
description: 3,000 flip-flops among five RAMs and a blockage.
extends: default
technology: demo
inputs:
  def: macros.def.gz
clocks:
  - {source: clk, period: 1ns}
limits:
  slew: 70ps
