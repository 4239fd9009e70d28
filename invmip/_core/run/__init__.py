"""One solve in progress, and its outcome."""
