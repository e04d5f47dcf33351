version: 1
description: 24 flip-flops on one clock.
extends: default
technology: demo
inputs:
  def: tiny.def
clocks:
  - {source: clk, period: 1ns}
