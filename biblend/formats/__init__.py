"""Problems and recipes in files."""
