"""The main job: its stages, and the files that they leave."""
