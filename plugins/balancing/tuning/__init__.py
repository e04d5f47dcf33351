"""Sequential linear programming over a planned tree's places, lengths, wire types and cell sizes."""
