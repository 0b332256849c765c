"""Plant generators, baselines and the commands that measure Lotwise."""
