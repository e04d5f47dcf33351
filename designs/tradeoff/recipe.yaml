# clockwright compare tradeoff steiner
# clockwright compare tradeoff --vary limits.skew=0ps,2ps,10ps,50ps
version: 1
description: A zero-skew tree over 100 sinks, to set against the example `steiner`.
extends: dme
inputs:
  sinks: tradeoff.txt
