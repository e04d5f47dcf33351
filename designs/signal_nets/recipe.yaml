version: 1
description: Ten slow data nets of the `macros` example, buffered against required times.
extends: signals
technology: demo
inputs:
  def: ../macros/macros.def.gz
signal_nets: ["data_q?"]
options:
  buffering:
    required: required.csv
