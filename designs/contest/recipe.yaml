version: 1
description: A small input in the ISPD 2009 contest's format, with invented transistors. It needs ngspice.
extends: ispd09
inputs:
  sinks: contest.txt
