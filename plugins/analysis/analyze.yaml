version: 1
description: Nothing. It times the tree that a DEF has, for `clockwright analyze`.
wires: existing
keep: {existing_tree: true}
stages:
  - {use: parasitics, id: wires}
  - {use: findings, id: findings}
  - use: html_report
    options:
      sections: [summary, findings, limits, layout, histograms, counts, excluded, clock_cells, recipe]
