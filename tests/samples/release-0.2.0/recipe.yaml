# The folders beside this were written from it by release 0.2.0. Never edit them.
version: 1
extends: default
technology: demo
inputs: {def: tiny.def}
clocks: [{source: clk, period: 1ns}]
effort: low
remove: [report]
options: {write: {formats: [def, verilog, spef, tree]}}
