"""Arguments to calls, errors to messages."""
