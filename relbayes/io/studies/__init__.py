"""Studies as TOML files, and as plain documents."""
