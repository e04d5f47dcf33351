version: 1
description: No tree. It fills every empty site, and needs no clock.
stages:
  - use: fillers
  - {use: files, options: {formats: [def, verilog, eco]}}
  - use: read_back
