"""Running a recipe: plugins, stages, checkpoints and publishing."""
