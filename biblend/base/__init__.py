"""What every part needs: errors, limits, text, files and the status line."""
