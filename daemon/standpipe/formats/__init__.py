"""Users' files and payloads, to typed values and back."""
