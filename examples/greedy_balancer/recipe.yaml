extends: macros
plugins: [plugin.py]
replace:
  balancing: greedy_balancer
