"""One YAML file for each experiment, and the modules that make their cases."""
