# clockwright compare tradeoff steiner
# clockwright compare dme steiner --sinks FILE
version: 1
description: The sinks of the example `tradeoff` on the least wire, whatever the skew.
extends: tradeoff
remove: [regraft]
replace:
  embedding: steiner
