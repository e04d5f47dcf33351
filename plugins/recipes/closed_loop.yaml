version: 1
description: The default tree, with scripts that have the flow measure and repair it after routing.
extends: default
insert:
  - {use: repair_scripts, id: repair, after: write}
