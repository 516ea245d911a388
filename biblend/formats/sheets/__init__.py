"""Tables in workbooks and CSV files, read as people really save them, and problems laid out in them."""
