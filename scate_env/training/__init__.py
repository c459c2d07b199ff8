"""`scate train`: stable-baselines3 on the batched envs, in a folder that resumes."""
