# clockwright compare outliers --vary replace.topology=matching,bipartition,greedy
version: 1
description: 32 heavy sinks and a light outlier, where matching loses to bipartitioning.
extends: dme
inputs:
  sinks: outliers.txt
remove: [regraft]
replace:
  topology: matching
