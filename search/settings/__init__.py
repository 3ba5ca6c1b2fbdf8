"""Read and check the user's settings, from command-line flags and TOML configuration files."""
