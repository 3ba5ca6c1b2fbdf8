"""The study loop, its samplers and its journal. It knows no objective."""
